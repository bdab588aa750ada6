"""A Monte Carlo simulation of the uplink, which shares no formula with the closed form.

It draws the fading, sends the pilots, forms linear MMSE estimates and combines with maximum
ratio. The SINR is the use-and-then-forget bound, from the sample moments of the combined gains.

LSFD weights fitted to those samples flatter the SINR, by about M/draws. The jackknife that gives
the standard error fits them anew with each batch left out, and so removes that bias too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from island_ris import limits
from island_ris.arrays import Array, adjoint, blocks, ratio
from island_ris.channel import checks
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError
from island_ris.verify.fading import APS_AT_ONCE, Fading, gaussian

BATCHES = 100  # of the jackknife: enough to know the standard error itself within 7%
_BLOCK_NUMBERS = 2**20  # drawn at a time, which bounds the memory
_KEPT_BYTES = 2**27  # of batches' moments; the batches past it are drawn a second time
_DRAWS_PER_AP = 20  # for LSFD; with fewer, the jackknife leaves a bias that shows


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
    stats: ChannelStatistics,
    v: Array,
    draws: int,
    rng: np.random.Generator,
    powers: Array | None = None,
    decoding: str = "equal",
) -> Simulated:
    """Simulate `draws` coherence intervals, rounded up to whole batches.

    `v` holds S·N reflection coefficients, and `powers` the shares η of the full data power.
    """
    lsfd = checks.word("decoding", decoding, ("equal", "lsfd")) == "lsfd"
    if lsfd and draws < _DRAWS_PER_AP * stats.aps:
        raise InputError(
            f"{draws:,} draws are too few to find LSFD weights for {stats.aps:,} APs; "
            f"expected at least {_DRAWS_PER_AP * stats.aps:,}"
        )
    limits.require_memory(100 * lsfd * stats.users * stats.aps**2, "a simulation of LSFD")
    powers = np.ones(stats.users) if powers is None else np.asarray(powers, float)
    uplink = _Uplink(stats, v, powers, lsfd)
    size, seeds = -(-draws // BATCHES), rng.integers(2**63, size=BATCHES)

    total, kept = np.zeros(()), {}
    for batch, seed in enumerate(seeds):
        moments = uplink.moments(seed, size)
        total = total + moments
        if (batch + 1) * moments.nbytes <= _KEPT_BYTES:
            kept[batch] = moments
    left_out = np.empty((BATCHES, stats.users))
    for batch, seed in enumerate(seeds):
        moments = kept.pop(batch) if batch in kept else uplink.moments(seed, size)
        left_out[batch] = _sinr((total - moments) / (BATCHES - 1), powers)
    sinr = BATCHES * _sinr(total / BATCHES, powers) - (BATCHES - 1) * left_out.mean(axis=0)
    return Simulated(sinr.clip(min=0), np.sqrt((BATCHES - 1) * left_out.var(axis=0)))


def _sinr(moments: Array, powers: Array) -> Array:
    """Return each user's SINR under the best weights for its branches."""
    own, received = np.sqrt(powers)[:, None, None] * moments[..., :1], moments[..., 1:]
    level = np.sqrt(np.einsum("kbb->kb", received).real)[..., None]
    own, received = ratio(own, level), ratio(ratio(received, level), level.mT)
    deaf = (level == 0) * np.eye(level.shape[1])  # a branch that does not hear the user has no say
    weights = np.linalg.solve(received - own @ adjoint(own) + deaf, own)
    sinr: Array = (adjoint(weights) @ own)[:, 0, 0].real
    return sinr


class _Uplink:
    def __init__(self, stats: ChannelStatistics, v: Array, powers: Array, lsfd: bool) -> None:
        self._stats, self._powers, self._fading = stats, powers, Fading(stats, v)
        self._branches = stats.aps if lsfd else 1  # equal weights add all APs into one branch
        self._pilot = np.unique(stats.pilot, return_inverse=True)[1]
        amplitude = np.sqrt(stats.pilot_snr * stats.pilot_length)
        self._sends = amplitude * np.eye(self._pilot.max() + 1)[:, self._pilot]

        # The linear MMSE estimator: E[u yᴴ] E[y yᴴ]⁻¹, from the covariance of each channel u.
        covariance = self._fading.covariance()
        received = np.einsum("pk,mkab->mpab", self._sends**2, covariance) + np.eye(stats.antennas)
        self._estimator = amplitude * adjoint(np.linalg.solve(received[:, self._pilot], covariance))

    def moments(self, seed: int, draws: int) -> Array:
        """Return means over one batch, (K, branches, 1 + branches).

        The first column is each user's own gain. The others are the second moments of all that
        its branches put out, noise included.
        """
        s, rng = self._stats, np.random.default_rng(seed)
        numbers = s.users * (s.aps * s.antennas + self._branches * s.users + s.elements)
        numbers += APS_AT_ONCE * s.antennas * s.elements // 2
        parts = blocks(draws, _BLOCK_NUMBERS // numbers)
        return np.asarray(sum(self._sums(rng, part.stop - part.start) for part in parts) / draws)

    def _sums(self, rng: np.random.Generator, draws: int) -> Array:
        s, branches = self._stats, self._branches
        channel = self._fading.draw(rng, draws)
        pilots = self._sends @ channel.reshape(s.aps, s.users, -1)
        pilots = (pilots + gaussian(rng, *pilots.shape)).reshape(s.aps, -1, s.antennas, draws)
        estimate = self._estimator @ pilots[:, self._pilot]

        def by_branch(array: Array) -> Array:
            return array.transpose(3, 0, 2, 1).reshape(draws, branches, -1, s.users)

        estimate = np.ascontiguousarray(by_branch(estimate))
        gains = adjoint(estimate) @ by_branch(channel)  # of each sender, by each combiner
        data = (gains * np.sqrt(self._powers)).transpose(2, 1, 0, 3).reshape(s.users, branches, -1)
        noise = (abs(estimate) ** 2).sum(axis=(0, 2)).T / s.uplink_snr
        received = data @ adjoint(data) + noise[..., None] * np.eye(branches)
        return np.concatenate([np.einsum("dbkk->kb", gains)[..., None], received], axis=2)
