"""MMSE combiners as their formula stands: one system on all the antennas that decide together."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag

from island_ris.arrays import Array, adjoint


class MmseReceiver:
    """v_k = (Σ_i η_i (û_i û_iᴴ + C_i) + noise)⁻¹ û_k, over the users i whom its APs serve."""

    def __init__(
        self, errors: Array, powers: Array, serving: Array, noise: Array, *, central: bool
    ) -> None:
        self._groups = []
        for aps, users in _deciding_together(serving, central=central):
            known = powers * serving[aps].any(axis=0)
            rest = block_diag(*np.einsum("i,miab->mab", known, errors[aps]) + noise[aps])
            self._groups.append((aps, users, known, rest))

    def __call__(self, estimates: Array) -> Array:
        """Turn the estimates, (draws, M, L, K), into combiners."""
        combiners = np.zeros(estimates.shape, complex)
        draws, _, antennas, everyone = estimates.shape
        for aps, users, known, rest in self._groups:
            stacked = estimates[:, aps].reshape(draws, -1, everyone)
            solved = np.linalg.solve(stacked * known @ adjoint(stacked) + rest, stacked[..., users])
            places = np.ix_(np.arange(draws), aps, np.arange(antennas), users)
            combiners[places] = solved.reshape(draws, len(aps), antennas, len(users))
        return combiners

    @property
    def largest(self) -> int:
        """The most antennas in one system."""
        return max((len(rest) for *_, rest in self._groups), default=0)


def _deciding_together(serving: Array, *, central: bool) -> Iterator[tuple[Array, Array]]:
    """Yield APs and the users for whom they decide: each AP alone, or each cluster that occurs."""
    if not central:
        yield from ((np.array([m]), np.flatnonzero(row)) for m, row in enumerate(serving))
        return
    for cluster in dict.fromkeys(map(tuple, serving.T.tolist())):
        if any(cluster):
            yield np.flatnonzero(cluster), np.flatnonzero(np.equal(serving.T, cluster).all(axis=1))
