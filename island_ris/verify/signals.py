"""What both links start from: the fading, the pilots, the estimates, and the combiners."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, adjoint, blocks
from island_ris.channel.statistics import ChannelStatistics
from island_ris.verify.fading import APS_AT_ONCE, Fading, gaussian
from island_ris.verify.receivers import MmseReceiver

BATCHES = 100  # of the jackknife: enough to know the standard error itself within 7%
_BLOCK_NUMBERS = 2**20  # drawn at a time, which bounds the memory


class Intervals(NamedTuple):
    """Some coherence intervals."""

    channel: Array
    """(draws, M, L, K)."""
    combiner: Array
    """Likewise, and 0 where an AP does not serve a user."""
    noise_at_aps: Array
    """The surfaces' noise in some data symbols, (draws, M, L, symbols)."""
    noise_at_users: Array
    """Likewise, (draws, K, symbols)."""


class Signals:
    """`BATCHES` batches of coherence intervals. A batch is the same each time that it is drawn."""

    def __init__(
        self,
        stats: ChannelStatistics,
        fading: Fading,
        draws: int,
        rng: np.random.Generator,
        processing: str,
        powers: Array,
    ) -> None:
        self.stats, self._fading = stats, fading
        self._draws, self._seeds = -(-draws // BATCHES), rng.integers(2**63, size=BATCHES)
        self._pilot = np.unique(stats.pilot, return_inverse=True)[1]
        amplitude = np.sqrt(stats.pilot_snr * stats.pilot_length)
        self._sends = amplitude * np.eye(self._pilot.max() + 1)[:, self._pilot]

        # The linear MMSE estimator: E[u yᴴ] E[y yᴴ]⁻¹, from the covariance of each channel u.
        covariance, of_noise = np.split(fading.covariance(), [stats.users], axis=1)
        noise = np.eye(stats.antennas) + of_noise[:, :1].sum(axis=1)  # in any one symbol
        received = np.einsum("pk,mkab->mpab", self._sends**2, covariance) + noise[:, None]
        self._estimator = amplitude * adjoint(np.linalg.solve(received[:, self._pilot], covariance))
        self._receiver = None
        if processing == "mr":
            self._estimator *= stats.serving[..., None, None]
        else:
            errors = covariance - amplitude * self._estimator @ covariance
            central = processing == "central-mmse"
            self._receiver = MmseReceiver(
                errors, powers, stats.serving, noise / stats.uplink_snr, central=central
            )

    def mean(self, sums: Callable[[Intervals], Array], batch: int, branches: int) -> Array:
        """Return the mean over one batch of what `sums` adds up over a block of its draws.

        It has room for `branches` K × K matrices in each draw.
        """
        s, rng = self.stats, np.random.default_rng(self._seeds[batch])
        numbers = (s.users + self._fading.symbols) * (
            s.aps * s.antennas + branches * s.users + s.elements
        )
        numbers += APS_AT_ONCE * s.antennas * s.elements // 2
        numbers += self._receiver.largest**2 if self._receiver else 0
        parts = blocks(self._draws, _BLOCK_NUMBERS // numbers)
        total = sum(sums(self._draw(rng, part.stop - part.start)) for part in parts)
        return np.asarray(total / self._draws)

    def _draw(self, rng: np.random.Generator, draws: int) -> Intervals:
        s, (heard, passed_on) = self.stats, self._fading.draw(rng, draws)
        channel, in_pilots, in_data = np.split(heard, [s.users, s.users + len(self._sends)], axis=1)
        pilots = self._sends @ channel.reshape(s.aps, s.users, -1)
        pilots = (pilots + gaussian(rng, *pilots.shape)).reshape(s.aps, -1, s.antennas, draws)
        pilots += in_pilots if in_pilots.size else 0
        estimate = (self._estimator @ pilots[:, self._pilot]).transpose(3, 0, 2, 1)
        combiner = self._receiver(estimate) if self._receiver else estimate
        channel, in_data = (each.transpose(3, 0, 2, 1) for each in (channel, in_data))
        return Intervals(channel, combiner, in_data, passed_on)
