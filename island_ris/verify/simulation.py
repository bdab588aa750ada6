"""A Monte Carlo simulation of either link, which shares no formula with the links.

It draws the fading, sends the pilots, forms linear MMSE estimates, and combines or precodes by
maximum ratio or MMSE. The SINR is the use-and-then-forget bound of the gains' sample moments.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from island_ris import limits
from island_ris.arrays import Array, ratio
from island_ris.channel import checks
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError
from island_ris.verify.downlink import downlink_sinrs
from island_ris.verify.fading import Fading
from island_ris.verify.signals import BATCHES, Signals
from island_ris.verify.uplink import uplink_sinrs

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
    link: str = "uplink",
    power_rule: str = "sqrt-gain",
    processing: str = "mr",
    amplifier_noise: float = 0.0,
) -> Simulated:
    """Simulate `draws` coherence intervals, rounded up to whole batches.

    `v` holds S·N coefficients toward the front, and in a second row any toward the back. Each
    element adds `amplifier_noise`, over a receiver's. `powers` are the users' shares of their full
    power, (K,), or in the downlink of each AP's, (M, K), where the rule holds if none are given.
    Under MMSE `processing` they must be given there, since the rules are those of maximum ratio.
    """
    fading = Fading(stats, v, amplifier_noise)
    if link == "downlink":
        assert stats.downlink_snr is not None
        assert processing == "mr" or powers is not None
        signals = Signals(stats, fading, draws, rng, processing, np.ones(stats.users))
        whole, left_out = downlink_sinrs(signals, stats.downlink_snr, powers, power_rule)
    else:
        decoding = checks.word("decoding", decoding, ("equal", "lsfd"))
        if lsfd := decoding == "lsfd" and processing != "central-mmse":
            _require_lsfd(stats, draws)
        powers = np.ones(stats.users) if powers is None else np.asarray(powers, float)
        signals = Signals(stats, fading, draws, rng, processing, powers)
        whole, left_out = uplink_sinrs(signals, powers, lsfd=lsfd)
    sinr = BATCHES * whole - (BATCHES - 1) * left_out.mean(axis=0)
    return Simulated(sinr.clip(min=0), np.sqrt((BATCHES - 1) * left_out.var(axis=0)))


def _require_lsfd(stats: ChannelStatistics, draws: int) -> None:
    if draws < _DRAWS_PER_AP * stats.aps:
        raise InputError(
            f"{draws:,} draws are too few to find LSFD weights for {stats.aps:,} APs; "
            f"expected at least {_DRAWS_PER_AP * stats.aps:,}"
        )
    limits.require_memory(100 * stats.users * stats.aps**2, "a simulation of LSFD")
