"""The exact SINRs at fixed phases, as a cheap function of the amplitudes a_km = √s_mk.

With the noise as the unit of power, user k's precoders put a_kᵀ G_ki a_k on user i. G_ki is
diagonal but for a part of low rank, in a real subspace B_k that is the same for all i:

    SINR_i = (gain_iᵀ a_i)² / (Σ_k a_kᵀ G_ki a_k + 1)        G_ki = diag(V_ki) + B_kᵀ H_ki B_k
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from island_ris.arrays import Array, adjoint, ratio
from island_ris.links.maximum_ratio.closed_form import ClosedForm, FixedPhases
from island_ris.links.maximum_ratio.disturbance import LowRank
from island_ris.objective.form import reciprocal


@dataclass(frozen=True)
class AmplitudeSinrs:
    """The parts of the formula above. All are 0 off a cluster."""

    gain: Array
    """(K, M)."""
    variance: Array
    """V, (i, k, M)."""
    basis: Array
    """B, (K, rank, M)."""
    grams: Array
    """H, (i, k, rank, rank)."""

    @classmethod
    def of(cls, link: ClosedForm, v: Array) -> Self:
        """Return them for all senders under maximum ratio, at one v."""
        stats, noise = link.network.stats, link.network.noise
        users, served = stats.users, stats.serving.T
        alone = FixedPhases(link, v, noisy=False).disturbance(np.eye(users))
        energy = alone.estimates.signal[0].clip(min=0) * served
        to_weights = ratio(1, np.sqrt(energy * noise))  # c = a / √e
        parts = list(alone.low_rank_parts(to_weights[None], real=False))
        aps = alone.estimates.clusters.aps
        bases = [_basis(parts, k, to_weights[k, aps[k]]) for k in range(users)]
        rank = max(map(len, bases))
        padded, h = np.zeros((users, rank, link.stats.aps)), np.zeros((users, users, rank, rank))
        for k, basis in enumerate(bases):
            padded[k, : len(basis)][:, aps[k]] = basis
            for rows, grams, own in parts:
                x = rows[0, k] @ basis.T
                h[:, k, : len(basis), : len(basis)] += (adjoint(x) @ grams[:, own[k]] @ x).real
        return cls(energy * to_weights, alone.variance * to_weights**2, padded, h)

    def of_users(self, noise: Array) -> Self:
        """Keep the first senders, who each hear so many units of noise."""
        own, unit = slice(len(noise)), noise[:, None, None]
        gain, variance = self.gain[own] / np.sqrt(unit[:, 0]), self.variance[own, own] / unit
        return type(self)(gain, variance, self.basis[own], self.grams[own, own] / unit[..., None])

    def __call__(self, amplitudes: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Return the SINRs, (K, M) -> (K,), and their pullback."""
        users, y = len(amplitudes), (self.basis @ amplitudes[..., None])[..., 0]
        variance = self.variance.reshape(users, -1)
        gram_y = (self.grams @ y[..., None]).reshape(users, -1)
        signal = np.vecdot(self.gain, amplitudes)
        inverse = reciprocal(variance @ amplitudes.ravel() ** 2 + gram_y @ y.ravel() + 1, signal)
        sinr = signal**2 * inverse

        def pullback(d_sinr: Array) -> Array:
            d_interference = -d_sinr * sinr * inverse
            half = (d_sinr * signal * inverse)[:, None] * self.gain
            half += (d_interference @ variance).reshape(amplitudes.shape) * amplitudes
            half += ((d_interference @ gram_y).reshape(users, 1, -1) @ self.basis)[:, 0]
            d_amplitudes: Array = 2 * half
            return d_amplitudes

        return sinr, pullback

    def pull_and_load(self, amplitudes: Array, d_sinr: Array) -> tuple[Array, Array]:
        """Return the gradient through the signals, (K, M), and the cost of an AP's power, (M,)."""
        sinr, signal = self(amplitudes)[0], np.vecdot(self.gain, amplitudes)
        pull = ratio(2 * d_sinr * sinr, signal)[:, None] * self.gain
        load = np.tensordot(ratio(d_sinr * sinr**2, signal**2), self.variance, 1)
        return pull, ratio((load * pull**2).sum(axis=0), (pull**2).sum(axis=0))


def _basis(parts: list[LowRank], user: int, to_weights: Array) -> Array:
    """Return orthonormal real rows, (rank, m), that span a user's rows of all parts."""
    served = np.flatnonzero(to_weights)
    rows = np.vstack(
        [np.zeros((0, len(served)))] + [each.rows[0, user][:, served] for each in parts]
    )
    rows = np.vstack([rows.real, rows.imag]) if np.iscomplexobj(rows) else rows
    basis = np.zeros((min(rows.shape), len(to_weights)))
    basis[:, served] = np.linalg.qr(rows.T)[0].T
    return basis
