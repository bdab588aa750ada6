"""The few directions and basis matrices near which all of a surface's matrices lie."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from island_ris.arrays import Array, adjoint, blocks, hermitian_part, ratio
from island_ris.channel.correlations import Correlations
from island_ris.channel.layout import Layout, PlanarLayout
from island_ris.moments.reflector import Reflector
from island_ris.precision import DOUBLE, SINGLE, Precision, as_real

_BLOCK_ENTRIES = 2**17  # of dense matrices at a time, so that they stay in the cache
_SINGLE_FROM = 1e-5  # a projection that leaves out this share dwarfs single precision's rounding


def rank(energies: Array, share: float) -> int:
    """Count the leading energies, which descend, that leave out at most this share."""
    tails = np.cumsum(energies[::-1])
    return max(1, int((tails > share * tails[-1]).sum())) if share else len(energies)


class Side:
    """The eigenvectors of the mean matrix of all paths, or of all senders, whatever their gains.

    On a planar array, reversing the elements conjugates every matrix. With J that reversal,
    Q = (I + jJ)/√2 then makes them all real, QᴴRQ = Re R − (Im R) J, which halves the work.
    """

    def __init__(self, layout: Layout, energies: Array, vectors: Array) -> None:
        self._layout, self._planar = layout, isinstance(layout, PlanarLayout)
        self.energies, self._vectors = energies, vectors

    def directions(self, count: int) -> Array:
        """Return the leading orthonormal directions, (N, count)."""
        vectors = self._vectors[:, :count]
        return (vectors + 1j * vectors[::-1]) / np.sqrt(2) if self._planar else vectors

    @cached_property
    def worst_losses(self) -> Array:
        """The largest share of any element's power that is lost without the last 1 to N of them."""
        powers = abs(self.directions(len(self.energies))) ** 2 * self.energies
        tails = np.cumsum(powers[:, ::-1], axis=1)
        losses: Array = ratio(tails, tails[:, -1:]).max(axis=0)
        return losses

    def count(self, share: float, *, of_each_element: bool) -> int:
        """Count the directions that miss this share of the whole power, or of each element's."""
        if share and of_each_element:
            return max(1, int((self.worst_losses > share).sum()))
        return rank(self.energies, share)

    def project(self, entries: Array, count: int, precision: Precision) -> Array:
        """Return stored matrices in those directions, (links, L) -> (links, count, count)."""
        right = precision(self._vectors[:, :count])
        parts = blocks(len(entries), _BLOCK_ENTRIES // self._layout.elements**2)
        matrices = (_matrices(self._layout, precision(entries[part])) for part in parts)
        projected = np.concatenate([adjoint(right) @ each @ right for each in matrices])
        return hermitian_part(DOUBLE(projected))


def _matrices(layout: Layout, entries: Array) -> Array:
    return (layout.expand_real if isinstance(layout, PlanarLayout) else layout.expand)(entries)


def _eigen(side: Correlations, weights: Array) -> list[Array]:
    values, vectors = np.linalg.eigh(_matrices(side.layout, weights @ side.link_shapes()))
    return [values[::-1].clip(min=0), vectors[:, ::-1]]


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
        self.reflector, self._uneven = reflector, uneven
        # Guests' matrices have full rank, so `Images` takes them whole and they claim no direction.
        is_user = np.arange(len(sender_weights)) < reflector.senders.users
        self._path_weights, self._sender_weights = path_weights, sender_weights * is_user
        self.found: dict[str, list[Array]] = {}
        """The decompositions so far, which another rank can take over."""

    @cached_property
    def paths(self) -> Side:
        """The directions of the paths."""
        found = self._once("paths", _eigen, self.reflector.paths, self._path_weights)
        return Side(self.reflector.layout, *found)

    @cached_property
    def incident(self) -> Side:
        """The directions of the senders."""
        found = self._once("users", _eigen, self.reflector.incident, self._sender_weights)
        return Side(self.reflector.layout, *found)

    @property
    def _principal(self) -> list[Array]:
        return self._once("basis", _principal_components, self.reflector.paths, self._path_weights)

    def _once(
        self,
        name: str,
        decompose: Callable[[Correlations, Array], list[Array]],
        side: Correlations,
        weights: Array,
    ) -> list[Array]:
        if name not in self.found:  # laid out as in a message, since BLAS rounds by the layout
            self.found[name] = list(map(np.ascontiguousarray, decompose(side, weights)))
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
        """Return mixing (J, q) and shapes (q, L) with R_j ≈ Σ_q mixing_jq shapes_q."""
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

    @classmethod
    def of(cls, spaces: Subspaces, to: Truncation) -> Self:
        """Project the matrices."""
        (r, s), (mixing, shapes) = spaces.directions(to.directions), spaces.basis(to.basis)
        reflector = spaces.reflector
        precision = SINGLE if to.directions >= _SINGLE_FROM else DOUBLE
        users = slice(reflector.senders.users)
        incident = spaces.incident.project(reflector.incident.link_shapes()[users], s, precision)
        incident *= reflector.incident.gain[users, None, None]
        rays = reflector.rays
        los = np.zeros((0, s)) if rays is None else rays @ spaces.incident.directions(s).conj()
        return cls(spaces, mixing, spaces.paths.project(shapes, r, precision), incident, los)

    def coarsen(self, to: Truncation) -> "Projection":
        """Return the projection for a coarser truncation, which is a corner of this one."""
        (r, s), q = self.spaces.directions(to.directions), self.spaces.basis_size(to.basis)
        corners = self.basis[:q, :r, :r], self.incident[:, :s, :s], self.los[:, :s]
        return Projection(self.spaces, self.mixing[:, :q], *corners)
