"""A Monte Carlo simulation of the uplink, which shares no formula with the closed form.

It draws the fading, sends the pilots, forms linear MMSE estimates and combines with maximum
ratio. The SINR is the use-and-then-forget bound, from the sample moments of the combined gains.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from island_ris.arrays import Array, blocks, ratio
from island_ris.channel.correlations import Correlations
from island_ris.channel.statistics import ChannelStatistics

BATCHES = 100
_BLOCK_NUMBERS = 2**20


@dataclass(frozen=True)
class Simulated:
    """Each user's SINR, (K,), and its standard error from a jackknife over `BATCHES` batches."""

    sinr: Array
    standard_error: Array

    def deviations(self, expected: Array) -> Array:
        """Return by how many standard errors each SINR lies above `expected`."""
        gap = self.sinr - expected
        certain = np.where(gap == 0, 0, np.inf)  # a user whom nothing reaches has no error at all
        return np.where(self.standard_error > 0, ratio(gap, self.standard_error), certain)


def allowed_deviation(users: int) -> float:
    """Return the deviation that chance exceeds, for any of `users`, once in 10,000 simulations."""
    return float(-special.stdtrit(BATCHES - 1, 1e-4 / (2 * users)))


def simulate(
    stats: ChannelStatistics, phases: Array, draws: int, rng: np.random.Generator
) -> Simulated:
    """Simulate `draws` coherence intervals, rounded up to whole batches."""
    uplink = _Uplink(stats, phases, rng)
    size = -(-draws // BATCHES)
    parts = blocks(
        size, _BLOCK_NUMBERS // ((stats.aps + stats.users) * (stats.elements + stats.users))
    )
    sums = np.array(
        [sum(uplink.moments(part.stop - part.start) for part in parts) for _ in range(BATCHES)]
    )
    total = sums.sum(axis=0)
    leave_one_out = _sinr(stats, (total - sums) / (size * (BATCHES - 1)))
    error = np.sqrt((BATCHES - 1) * leave_one_out.var(axis=0))
    return Simulated(_sinr(stats, total / (size * BATCHES)), error)


def _sinr(stats: ChannelStatistics, means: Array) -> Array:
    wanted = abs(means[..., 0, :]) ** 2
    power, noise = means[..., 1, :].real, means[..., 2, :].real
    return ratio(stats.uplink_snr * wanted, stats.uplink_snr * (power - wanted) + noise)


def _square_roots(side: Correlations) -> list[Array]:
    """Return a thin L for each link, with L Lᴴ its matrix."""
    roots = []
    for shape in side.shapes:
        values, vectors = np.linalg.eigh(side.layout.expand(shape))
        kept = values > 1e-9 * values[-1]
        roots.append(vectors[:, kept] * np.sqrt(values[kept]))
    return [np.sqrt(gain) * roots[link % len(roots)] for link, gain in enumerate(side.gain)]


class _Uplink:
    def __init__(self, stats: ChannelStatistics, phases: Array, rng: np.random.Generator) -> None:
        self._stats, self._rng = stats, rng
        self._aps = _square_roots(stats.ap_side)
        self._users = [
            np.exp(1j * phases)[:, None] * root for root in _square_roots(stats.user_side)
        ]
        self._pilot = np.unique(stats.pilot, return_inverse=True)[1]
        self._sends = np.eye(self._pilot.max() + 1)[self._pilot]
        self._amplitude = np.sqrt(stats.pilot_snr * stats.pilot_length)

        # The linear MMSE estimator: E[u y*] / E|y|², from the variance of each channel u.
        variance = stats.beta + np.array(
            [[np.linalg.norm(ap.conj().T @ user) ** 2 for user in self._users] for ap in self._aps]
        )
        received = self._amplitude**2 * variance @ self._sends + 1
        self._estimator = self._amplitude * variance / received[:, self._pilot]

    def _gaussian(self, *shape: int) -> Array:
        parts: Array = self._rng.standard_normal((*shape, 2)) / np.sqrt(2)
        return parts.view(complex)[..., 0]

    def _fading(self, roots: list[Array], draws: int) -> Array:
        return np.stack([self._gaussian(draws, root.shape[1]) @ root.T for root in roots], axis=1)

    def moments(self, draws: int) -> Array:
        """Return sums over draws of each user's own gain, total power and noise power, (3, K)."""
        beta = self._stats.beta
        cascade = self._fading(self._aps, draws).conj() @ self._fading(self._users, draws).mT
        channel = np.sqrt(beta) * self._gaussian(draws, *beta.shape) + cascade
        pilots = self._amplitude * channel @ self._sends
        pilots += self._gaussian(*pilots.shape)
        estimate = self._estimator * pilots[..., self._pilot]
        combined = estimate.conj().mT @ channel
        power, noise = (abs(combined) ** 2).sum(axis=(0, 2)), (abs(estimate) ** 2).sum(axis=(0, 1))
        return np.array([np.einsum("dkk->k", combined), power, noise])
