"""The few directions and basis matrices near which all correlation matrices lie."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from island_ris.arrays import Array, adjoint
from island_ris.channel.correlations import Correlations
from island_ris.channel.layout import PlanarLayout
from island_ris.throughput.network import Network
from island_ris.throughput.terms import as_real


def rank(energies: Array, cut: float) -> int:
    """Count the leading energies, which descend, that leave out at most the share `cut`."""
    tails = np.cumsum(energies[::-1])
    return max(1, int((tails > cut * tails[-1]).sum()))


def eigen(matrices: Array) -> tuple[Array, Array]:
    """Return eigenvalues, descending and at least 0, and eigenvectors in columns."""
    values, vectors = np.linalg.eigh(matrices)
    return values[..., ::-1].clip(min=0), vectors[..., ::-1]


class Side:
    """The eigenvectors of the mean matrix of all APs, or of all users, whatever their gains.

    On a planar array, reversing the elements conjugates every matrix. With J that reversal,
    Q = (I + jJ)/√2 then makes them all real, QᴴRQ = Re R − (Im R) J, which halves the work.
    """

    def __init__(self, side: Correlations) -> None:
        self._layout = side.layout
        self._planar = isinstance(side.layout, PlanarLayout)
        self.energies, self._vectors = eigen(self._matrix(side.shapes.mean(axis=0)))

    def directions(self, count: int) -> Array:
        """Return the leading orthonormal directions, (N, count)."""
        vectors = self._vectors[:, :count]
        return (vectors + 1j * vectors[::-1]) / np.sqrt(2) if self._planar else vectors

    def project(self, entries: Array, count: int) -> Array:
        """Return stored matrices in those directions, (links, L) -> (links, count, count)."""
        right = np.ascontiguousarray(self._vectors[:, :count])
        left = adjoint(right)
        return np.array([left @ self._matrix(row) @ right for row in entries])

    def _matrix(self, entries: Array) -> Array:
        matrix = self._layout.expand(entries)
        return matrix.real - matrix.imag[:, ::-1] if self._planar else matrix


class Subspaces:
    """The decompositions of one network, made once and cut as coarsely as each use allows."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.ap, self.user = Side(network.ap), Side(network.user)

    @cached_property
    def _principal(self) -> tuple[Array, Array]:
        """The energies and the (M, q) link weights of the AP shapes' principal components."""
        ap = self.network.ap
        if ap.shared:
            return np.ones(1), np.full((len(ap.gain), 1), len(ap.gain) ** -0.5)
        weighted = as_real(ap.shapes * np.sqrt(ap.layout.norm_weights))
        if len(weighted) < weighted.shape[1]:
            weighted = np.asarray(np.linalg.qr(weighted.T, mode="r")).T
        links, singular, _ = np.linalg.svd(weighted, full_matrices=False)
        return singular**2, links

    def directions(self, cut: float) -> tuple[int, int]:
        """Count the directions of the APs and of the users that miss the share `cut` of power."""
        return rank(self.ap.energies, cut), rank(self.user.energies, cut)

    def basis_size(self, cut: float) -> int:
        """Count the basis matrices that leave the relative error `cut` in the Frobenius norm."""
        return rank(self._principal[0], cut**2)

    def basis(self, cut: float) -> tuple[Array, Array]:
        """Return mixing (M, q) and shapes (q, L) with R_m ≈ Σ_q mixing_mq shapes_q."""
        links = self._principal[1][:, : self.basis_size(cut)]
        return self.network.ap.gain[:, None] * links, links.T @ self.network.ap.link_shapes()


class Cut(NamedTuple):
    """How much a projection leaves out."""

    directions: float
    """The share of the mean matrix's trace that lies outside U, and outside V."""
    basis: float
    """The relative error of the AP matrices as combinations of the E_q."""


@dataclass(frozen=True)
class Projection:
    """A network's matrices in its leading subspaces: R_m ≈ U (Σ_q a_mq E_q) Uᴴ, R̃_k ≈ V C_k Vᴴ."""

    spaces: Subspaces
    mixing: Array
    """a_mq, (M, q)."""
    basis: Array
    """E_q, (q, r, r)."""
    users: Array
    """C_k, (K, s, s)."""

    @classmethod
    def of(cls, spaces: Subspaces, cut: Cut) -> Self:
        """Project the matrices."""
        (r, s), (mixing, shapes) = spaces.directions(cut.directions), spaces.basis(cut.basis)
        users = spaces.user.project(spaces.network.user.entries(), s)
        return cls(spaces, mixing, spaces.ap.project(shapes, r), users)

    def coarsen(self, cut: Cut) -> "Projection":
        """Return the projection for a coarser cut, which is a corner of this one."""
        (r, s), q = self.spaces.directions(cut.directions), self.spaces.basis_size(cut.basis)
        corners = self.mixing[:, :q], self.basis[:q, :r, :r], self.users[:, :s, :s]
        return Projection(self.spaces, *corners)
