"""Channel statistics in the units in which the closed form is simplest."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.correlations import Correlations
from island_ris.channel.statistics import ChannelStatistics


@dataclass(frozen=True)
class Network:
    """Statistics with every gain δ multiplied by the pilot energy E = p·τ_p.

    E then drops out of the closed form, and products of gains stay far from underflow in single
    precision. Arrays over links are (K, M), so that sums over APs run along memory.
    """

    beta: Array
    ap: Correlations
    user: Correlations
    shares_pilot: Array
    """(K, K): 1 where two users have the same pilot, the diagonal included."""
    noise: float
    """E / ρ."""
    rate_weights: Array
    """(K,): Mbit/s of the objective for each nat of a user's rate."""

    @classmethod
    def of(cls, stats: ChannelStatistics) -> Self:
        """Rescale `stats`, so that the strongest user matrix has trace 1."""
        energy = stats.pilot_snr * stats.pilot_length
        user_scale = stats.user_side.gain.max() * stats.elements or 1.0
        return cls(
            beta=np.ascontiguousarray(energy * stats.beta.T),
            ap=replace(stats.ap_side, gain=stats.ap_side.gain * energy * user_scale),
            user=replace(stats.user_side, gain=stats.user_side.gain / user_scale),
            shares_pilot=(stats.pilot[:, None] == stats.pilot).astype(float),
            noise=energy / stats.uplink_snr,
            rate_weights=stats.weights * stats.data_bandwidth_mhz / np.log(2),
        )

    def fits_single_precision(self) -> bool:
        """Whether squares of the strongest gains, and their sums, stay well inside its range."""
        cascade = self.ap.gain.max() * self.ap.layout.elements
        return bool(1e-8 < max(cascade, self.beta.max()) < 1e12 and 1e-12 < self.noise < 1e12)

    def without_surface(self) -> Self:
        """Return the network with its direct links alone."""
        return replace(self, ap=replace(self.ap, gain=np.zeros_like(self.ap.gain)))
