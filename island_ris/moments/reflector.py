"""One surface's matrices, with every line of sight written as a matrix too."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from island_ris import limits
from island_ris.arrays import Array, ratio
from island_ris.channel.correlations import Correlations
from island_ris.channel.layout import DenseLayout, Layout, PlanarLayout
from island_ris.channel.senders import Senders

_ROUNDING = 1e-12  # a LoS this near to a plane wave is one, and keeps the planar layout


@dataclass(frozen=True)
class Reflector:
    """The matrices R_j of the paths and Z_i of the senders, all in one layout."""

    paths: Correlations
    """The M scattered paths, and then the M lines of sight if any AP has one."""
    incident: Correlations
    incident_los: Correlations | None
    """z̄z̄ᴴ of each sender, if any has a line of sight."""
    rays: Array | None
    """Each z̄, (K, N)."""
    parts: int
    """The paths of one AP: 1 or 2."""
    senders: Senders
    before: Array
    """1 where a sender is before a face of this surface, (F, K)."""
    amplitude: float = 1.0
    """No |v| is larger."""
    scale: float = 1.0
    """By which the senders' true matrices were divided, and those of the paths multiplied."""

    @classmethod
    def of(
        cls,
        aps: Correlations,
        incident: Correlations,
        ap_los: Array | None,
        incident_los: Array | None,
        senders: Senders,
        before: Array,
    ) -> "Reflector":
        """Join the scattered parts and the lines of sight, (M, N) and (K, N)."""
        layout = aps.layout
        if not all(
            _is_plane_wave(layout, rays) for rays in (ap_los, incident_los) if rays is not None
        ):
            layout = DenseLayout(layout.elements)
            links = 2 * (len(aps.gain) + len(incident.gain))
            limits.require_memory(80 * links * layout.elements**2, "the lines of sight")
            aps, incident = aps.densely(), incident.densely()
        los = None
        if ap_los is not None:
            aps = _from_entries(layout, np.vstack([aps.entries(), _outer(layout, ap_los)]))
        if incident_los is not None:
            los = _from_entries(layout, _outer(layout, incident_los))
            incident = _from_entries(layout, incident.entries() + los.entries())
        return cls(aps, incident, los, incident_los, 1 if ap_los is None else 2, senders, before)

    @property
    def layout(self) -> Layout:
        """How the matrices are stored."""
        return self.paths.layout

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
        weights = self.layout.norm_weights
        incident, paths = (
            side.gain * np.sqrt(abs(side.shapes) ** 2 @ weights)
            for side in (self.incident, self.paths)
        )
        return np.outer(incident, paths * self.amplitude**2)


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


def _outer(layout: Layout, rays: Array) -> Array:
    """Return the stored entries of each h hᴴ."""
    sums = layout.autocorrelate(rays.conj().astype(complex))[0]
    if isinstance(layout, PlanarLayout):
        return ratio(sums * layout.multiplicity, layout.norm_weights)
    return sums
