"""One surface's matrices, with every line of sight written as a matrix too."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.channel.correlations import Correlations
from island_ris.channel.layout import DenseLayout, Layout, PlanarLayout, Pullback
from island_ris.channel.senders import Senders
from island_ris.precision import as_complex, as_real

_ROUNDING = 1e-12  # a LoS this near to a plane wave is one


@dataclass(frozen=True)
class Reflector:
    """The matrices R_j of the paths and Z_i of the senders, all in one layout."""

    from_aps: Correlations
    """The scattered part of each AP's link."""
    from_senders: Correlations
    ap_rays: Array | None
    """Each h̄, (M, N), if any AP has a line of sight."""
    rays: Array | None
    """Each z̄, (K, N), likewise."""
    senders: Senders
    before: Array
    """1 where a sender is before a face of this surface, (F, K)."""
    amplitude: float = 1.0
    """No |v| is larger."""
    scale: float = 1.0
    """By which the senders' true matrices were divided, and those of the paths multiplied."""

    @property
    def layout(self) -> Layout:
        """How the matrices are stored."""
        return self.from_aps.layout

    @property
    def parts(self) -> int:
        """The paths of one AP: 1 or 2."""
        return 1 if self.ap_rays is None else 2

    @cached_property
    def curved(self) -> bool:
        """Whether a LoS is no plane wave. The matrices below then hold its mean at each lag."""
        given = (rays for rays in (self.ap_rays, self.rays) if rays is not None)
        return not all(_is_plane_wave(self.layout, rays) for rays in given)

    @cached_property
    def paths(self) -> Correlations:
        """The M scattered paths, and then the M lines of sight if any AP has one."""
        if self.ap_rays is None:
            return self.from_aps
        entries = np.vstack([self.from_aps.entries(), stored_outer(self.layout, self.ap_rays)])
        return _from_entries(self.layout, entries)

    @cached_property
    def incident_los(self) -> Correlations | None:
        """z̄z̄ᴴ of each sender, if any has a line of sight."""
        if self.rays is None:
            return None
        return _from_entries(self.layout, stored_outer(self.layout, self.rays))

    @cached_property
    def incident(self) -> Correlations:
        """Each Z_i."""
        if not self.incident_los:
            return self.from_senders
        return _from_entries(self.layout, self.from_senders.entries() + self.incident_los.entries())

    @property
    def scattered(self) -> "Reflector":
        """The surface with its lines of sight put out. It keeps as many paths."""
        return replace(self, ap_rays=None if self.ap_rays is None else 0 * self.ap_rays, rays=None)

    @property
    def shared(self) -> bool:
        """Whether all paths have one matrix but for its gain, and all senders one, on one face."""
        plain = self.parts == 1 and not self.incident_los and len(self.before) == 1
        return self.paths.shared and self.incident.shared and plain

    @cached_property
    def uncorrelated(self) -> bool:
        """Whether one side's elements are uncorrelated, so that the moments depend on |v| alone."""
        apart = self.layout.norm_weights > 0
        apart[self.layout.diagonal] = False
        return any(not side.entries()[:, apart].any() for side in (self.paths, self.incident))

    def largest_traces(self) -> Array:
        """Return ‖Z_i‖ ‖R_j‖ max |v|², which t_ij cannot exceed, (K, J)."""
        incident, paths = _norms(self.incident), _norms(self.paths)
        if self.curved and self.rays is not None:
            incident = _norms(self.from_senders) + np.vecdot(self.rays, self.rays).real
        if self.curved and self.ap_rays is not None:
            paths[len(self.ap_rays) :] = np.vecdot(self.ap_rays, self.ap_rays).real
        return np.outer(incident, paths * self.amplitude**2)

    def spread(self) -> float:
        """Return over how many directions the APs' scattered paths spread, as (tr R)² / ‖R‖²."""
        side = self.from_aps
        ranks = ratio(side.gain * self.layout.elements, _norms(side))[side.gain > 0] ** 2
        return float(np.median(ranks)) if len(ranks) else 0.0


class Reflected:
    """Maps v, (..., F, N), to u = Φ z̄ for the senders' `rays`, (..., K, N), with the pullback."""

    def __init__(self, of: Reflector, rays: Array) -> None:
        self._rays, self._conjugates = rays, rays.conj()
        self._before = of.before.astype(rays.real.dtype)
        self._face = of.before.argmax(axis=0) if len(of.before) > 1 else slice(None)

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        def pullback(d_u: Array) -> Array:
            return as_complex(self._before @ as_real(d_u * self._conjugates))

        return v[..., self._face, :] * self._rays, pullback


def _norms(side: Correlations) -> Array:
    norms: Array = side.gain * np.sqrt(abs(side.shapes) ** 2 @ side.layout.norm_weights)
    return norms


def _from_entries(layout: Layout, entries: Array) -> Correlations:
    gain = entries[:, layout.diagonal].real.mean(axis=1)
    return Correlations(layout, gain, ratio(entries, gain[:, None]))


def _is_plane_wave(layout: Layout, rays: Array) -> bool:
    """Whether the layout can hold each h hᴴ. On a planar array it must depend on the lag alone."""
    if isinstance(layout, DenseLayout):
        return True
    grid = ratio(rays, abs(rays).max(axis=1, keepdims=True)).reshape(
        -1, layout.rows, layout.columns
    )
    steps = (abs(grid), grid[:, 1:] * grid[:, :-1].conj(), grid[..., 1:] * grid[..., :-1].conj())
    return all(abs(step - step[:, :1, :1]).max(initial=0) <= _ROUNDING for step in steps)


def stored_outer(layout: Layout, rays: Array) -> Array:
    """Return the stored entries of each h hᴴ."""
    sums = layout.autocorrelate(rays.conj().astype(complex))[0]
    if isinstance(layout, PlanarLayout):
        return ratio(sums * layout.multiplicity, layout.norm_weights)
    return sums
