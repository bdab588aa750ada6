"""T2 and T3 on whole N×N matrices: exact for any Hermitian matrices, and slow."""

from collections.abc import Iterator

import numpy as np

from island_ris.arrays import Array, blocks, times
from island_ris.throughput.network import Network
from island_ris.throughput.terms import TermValue, as_real

_BLOCK_BYTES = 2**22


class DenseTerms:
    """T2 + T3 with no approximation, expanding a few AP matrices at a time.

    With A = ΦᴴRΦ, the derivative of tr(A Z) by θ_n is 2 Im (A Z)_nn for Hermitian Z. So the
    diagonals whose sums are the terms also hold their gradient.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._users = network.user.dense()
        self._all_users = self._users.sum(axis=0)
        self._ap_entries = network.ap.entries()
        self._ap_blocks = blocks(len(self._ap_entries), _BLOCK_BYTES // self._all_users.nbytes)
        self.footprint = 16 * network.beta.size * network.ap.layout.elements

    def __call__(self, v: Array, c: Array, traces: Array) -> TermValue:
        """Return T2 + T3."""
        shares = self._network.shares_pilot
        turns = v.conj()[:, :, None] * v[:, None]
        t2_diagonals = np.array(
            [
                [_diagonal(wide, own) + _diagonal(own, wide) for wide, own in self._products(*pair)]
                for pair in zip(turns, c, strict=True)
            ]
        )
        t3_diagonals = np.array([self._squared_diagonals(turn) for turn in turns])
        squares = shares @ t3_diagonals.real.sum(axis=3)

        def pullback(d_term: Array) -> tuple[Array, Array, float]:
            d_squares = shares @ (d_term[..., None] * c * c)
            d_phases = 2 * np.einsum("ik,ikn->in", d_term, t2_diagonals.imag)
            d_phases += 4 * np.einsum("ikm,ikmn->in", d_squares, t3_diagonals.imag)
            t2_slopes = np.array([self._t2_slopes(*pair) for pair in zip(turns, c, strict=True)])
            return d_phases, d_term[..., None] * (t2_slopes + 2 * c * squares), 0.0

        t2, t3 = t2_diagonals.real.sum(axis=2) / 2, (c * c * squares).sum(axis=2)
        return TermValue(t2 + t3, pullback)

    def _products(self, turn: Array, c: Array) -> Iterator[tuple[Array, Array]]:
        """Yield B_k Σ_i R̃_i and B_k Σ_{i∈P_k} R̃_i for each user, with B_k = Σ_m c_mk ΦᴴR_mΦ."""
        for weights, shares in zip(c, self._network.shares_pilot, strict=True):
            combined = turn * self._network.ap.layout.expand(weights @ self._ap_entries)
            yield combined @ self._all_users, combined @ self._users[shares > 0].sum(axis=0)

    def _turned(self, turn: Array) -> Iterator[Array]:
        """Yield ΦᴴR_mΦ for one block of APs after another."""
        for aps in self._ap_blocks:
            yield turn * self._network.ap.layout.expand(self._ap_entries[aps])

    def _squared_diagonals(self, turn: Array) -> Array:
        """Return the diagonals of Θ_mk², (K, M, N)."""
        parts = [
            [_diagonal(theta := times(turned, user), theta) for user in self._users]
            for turned in self._turned(turn)
        ]
        return np.concatenate(parts, axis=1)

    def _t2_slopes(self, turn: Array, c: Array) -> Array:
        """Return ∂T2_k/∂c_mk, (K, M)."""
        middles = np.array([2 * self._all_users @ own for _, own in self._products(turn, c)])
        flat = as_real(middles).reshape(len(c), -1)
        parts = [flat @ as_real(turned).reshape(len(turned), -1).T for turned in self._turned(turn)]
        return np.concatenate(parts, axis=1)


def _diagonal(left: Array, right: Array) -> Array:
    """Return the diagonal of left @ right."""
    diagonal: Array = np.einsum("...ab,...ba->...a", left, right)
    return diagonal
