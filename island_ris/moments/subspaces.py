"""The few directions and basis matrices near which all of a surface's matrices lie."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from island_ris.arrays import Array, outer, ratio
from island_ris.channel.correlations import Correlations
from island_ris.channel.directions import Side, decompose, directions_needed, rank
from island_ris.moments.reflector import Reflector
from island_ris.precision import DOUBLE, SINGLE, as_real

_SINGLE_FROM = 1e-5  # a projection that leaves out this share dwarfs single precision's rounding


def _principal_components(paths: Correlations, weights: Array) -> list[Array]:
    """Return the energies, mixing (J, q) and shapes (q, L) of the paths' principal components."""
    if paths.shared:
        return [np.ones(1), paths.gain[:, None], paths.shapes]
    used = np.flatnonzero(weights) if weights.any() else np.zeros(1, int)
    scale = np.sqrt(weights[used, None]).clip(min=1e-100)
    shapes = scale * paths.shapes[used]
    weighted = as_real(shapes * np.sqrt(paths.layout.norm_weights))
    if len(weighted) < weighted.shape[1]:  # only the left factor is needed, which a QR keeps
        weighted = np.asarray(np.linalg.qr(weighted.T, mode="r")).T
    links, singular, _ = np.linalg.svd(weighted, full_matrices=False)
    links = links[:, : rank(singular**2, UNTRUNCATED.basis**2)]
    mixing = np.zeros((len(paths.gain), links.shape[1]))
    mixing[used] = paths.gain[used, None] * links / scale
    return [singular[: links.shape[1]] ** 2, mixing, (links.T @ as_real(shapes)).view(shapes.dtype)]


class Subspaces:
    """The decompositions of one surface, made once and truncated as far as each use allows.

    `path_weights`, (J,), and `sender_weights`, (K,), say how much each link's accuracy matters.
    With `uneven` amplitudes a few elements may do all the reflecting, so none may be left out,
    as whole ones otherwise are where the elements are uncorrelated.
    """

    def __init__(
        self,
        reflector: Reflector,
        path_weights: Array,
        sender_weights: Array,
        *,
        uneven: bool = False,
    ) -> None:
        self.reflector, self._uneven, self._prefix = reflector, uneven, ""
        # Guests' matrices have full rank, so `Images` takes them whole and they claim no direction.
        is_user = np.arange(len(sender_weights)) < reflector.senders.users
        self._path_weights, self._sender_weights = path_weights, sender_weights * is_user
        self.found: dict[str, list[Array]] = {}
        """The decompositions so far, which another rank can take over."""

    @cached_property
    def scattered(self) -> "Subspaces":
        """Those of the surface without its lines of sight."""
        of = self.reflector.scattered
        weights = self._path_weights * (of.paths.gain > 0)
        spaces = Subspaces(of, weights, self._sender_weights, uneven=self._uneven)
        spaces.found, spaces._prefix = self.found, "scattered "
        return spaces

    @cached_property
    def paths(self) -> Side:
        """The directions of the paths."""
        of = self.reflector
        return self._side("paths", of.paths, of.from_aps, of.ap_rays, self._path_weights)

    @cached_property
    def incident(self) -> Side:
        """The directions of the senders."""
        of = self.reflector
        return self._side("users", of.incident, of.from_senders, of.rays, self._sender_weights)

    @property
    def complete(self) -> bool:
        """Whether the directions hold all the power. A large surface keeps the leading ones."""
        return all(directions_needed(self.reflector.layout, rank)[1] for rank in self._ranks)

    @property
    def few(self) -> bool:
        """Whether all the power lies in fewer directions than there are elements."""
        layout = self.reflector.layout
        counts = (directions_needed(layout, rank)[0] for rank in self._ranks)
        return self.complete and max(counts) < layout.elements

    @property
    def _ranks(self) -> list[int]:
        of = self.reflector
        return [self._rank(of.from_aps, of.ap_rays), self._rank(of.from_senders, of.rays)]

    def _rank(self, scattered: Correlations, rays: Array | None) -> int:
        """Return a bound on a side's rank. A curved ray and its mirror image count apart."""
        waves = scattered.layout.elements if scattered.waves is None else scattered.waves
        return waves + (0 if rays is None else len(rays) * (1 + self.reflector.curved))

    def _side(
        self, name: str, whole: Correlations, part: Correlations, rays: Array | None, weights: Array
    ) -> Side:
        """Return the directions of the `whole` matrices, which are a scattered `part` and rays."""

        def of_mean() -> list[Array]:
            rank = self._rank(part, rays)
            if rays is None or not self.reflector.curved:
                return decompose(whole.layout, weights @ whole.link_shapes(), None, rank)
            shares = ratio(weights, whole.gain)
            roots = np.sqrt(shares[-len(rays) :, None]) * rays
            return decompose(whole.layout, shares[: len(part.gain)] @ part.entries(), roots, rank)

        return Side(whole.layout, *self._once(name, of_mean))

    @property
    def _principal(self) -> list[Array]:
        if self.reflector.curved:
            return self.scattered._principal
        components = partial(_principal_components, self.reflector.paths, self._path_weights)
        return self._once("basis", components)

    def _once(self, name: str, find: Callable[[], list[Array]]) -> list[Array]:
        if (name := self._prefix + name) not in self.found:
            # Laid out as in a message, since BLAS rounds by the layout.
            self.found[name] = list(map(np.ascontiguousarray, find()))
        return self.found[name]

    def directions(self, share: float) -> tuple[int, int]:
        """Count the directions of the paths and senders that miss this share of the power."""
        r, s = (
            side.count(share, of_each_element=self._uneven) for side in (self.paths, self.incident)
        )
        return r, s

    def keeping(self, directions: int, basis: int) -> "Truncation":
        """Return the truncation that keeps so many directions of the paths, and basis matrices."""
        of_paths, of_basis = (
            float(ratio(energies[kept:].sum(), energies.sum()))
            for energies, kept in ((self.paths.energies, directions), (self._principal[0], basis))
        )
        return Truncation(max(of_paths, _SINGLE_FROM), max(of_basis**0.5, _SINGLE_FROM))

    def basis_size(self, error: float) -> int:
        """Count the basis matrices that leave this relative error in the Frobenius norm."""
        return rank(self._principal[0], error**2)

    def basis(self, error: float) -> tuple[Array, Array]:
        """Return mixing (J, q) and shapes (q, L) with R_j ≈ Σ_q mixing_jq shapes_q.

        Where rays are curved, this leaves them out.
        """
        (_, mixing, shapes), size = self._principal, self.basis_size(error)
        return mixing[:, :size], shapes[:size]


class Truncation(NamedTuple):
    """How much a projection leaves out."""

    directions: float
    """The share of the mean matrix's trace that lies outside U, and outside V."""
    basis: float
    """The relative error of the paths' matrices as combinations of the E_q."""


UNTRUNCATED = Truncation(0, 1e-14)
"""Leaves out only rounding."""


@dataclass(frozen=True)
class Projection:
    """A surface's matrices in its leading subspaces: R_j ≈ U (Σ_q a_jq E_q) Uᴴ, Z_i ≈ V X_i Vᴴ."""

    spaces: Subspaces
    mixing: Array
    """a_jq, (J, q)."""
    basis: Array
    """E_q, (q, r, r)."""
    incident: Array
    """X_i of the users, (users, s, s)."""
    los: Array
    """Each sender's Vᴴz̄, (K, s), or (0, s) if none has a line of sight."""
    curved_rays: int
    """How many of the basis matrices are such rays, which no truncation leaves out."""

    @classmethod
    def of(cls, spaces: Subspaces, to: Truncation) -> Self:
        """Project the matrices. The APs' curved rays come first in the basis."""
        (r, s), (mixing, shapes) = spaces.directions(to.directions), spaces.basis(to.basis)
        of, users = spaces.reflector, slice(spaces.reflector.senders.users)
        precision = SINGLE if to.directions >= _SINGLE_FROM else DOUBLE
        side = of.from_senders if of.curved else of.incident
        incident = spaces.incident.project(side.link_shapes()[users], s, precision)
        incident *= side.gain[users, None, None]
        basis, los = spaces.paths.project(shapes, r, precision), np.zeros((0, s))
        if of.rays is not None:
            los = of.rays @ spaces.incident.directions(s).conj()
        if of.curved:
            incident, basis = incident + (outer(los[users]) if len(los) else 0j), basis + 0j
        if of.curved and of.ap_rays is not None:
            aps = len(of.ap_rays)
            rays = ratio(of.ap_rays, np.sqrt(of.paths.gain[aps:, None]))
            basis = np.concatenate([outer(rays @ spaces.paths.directions(r).conj()), basis])
            mixing = np.hstack([np.diag(of.paths.gain)[:, aps:], mixing])
        return cls(spaces, mixing, basis, incident, los, len(basis) - len(shapes))

    def coarsen(self, to: Truncation) -> "Projection":
        """Return the projection for a coarser truncation, which is a corner of this one."""
        r, s = self.spaces.directions(to.directions)
        q = self.curved_rays + self.spaces.basis_size(to.basis)
        corners = self.basis[:q, :r, :r], self.incident[:, :s, :s], self.los[:, :s]
        return Projection(self.spaces, self.mixing[:, :q], *corners, self.curved_rays)
