"""The exact SINRs at fixed phases, as a cheap function of the powers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.channel.senders import Senders
from island_ris.links.maximum_ratio.closed_form import FixedPhases
from island_ris.links.maximum_ratio.disturbance import Disturbance


class Gains(NamedTuple):
    """SINR_k = η_k · signal_k / (Σ_i interference_ki η_i + noise_k), for fixed decoding weights."""

    signal: Array
    interference: Array
    noise: Array

    def disturbance(self, powers: Array) -> Array:
        """Return the denominators, (..., K) -> (..., K)."""
        disturbance: Array = powers @ self.interference.T + self.noise
        return disturbance

    def sinr(self, powers: Array) -> Array:
        """Return the SINRs, (..., K) -> (..., K)."""
        return ratio(powers * self.signal, self.disturbance(powers))

    def of_users(self, powers: Array, users: int) -> "Gains":
        """Keep the first senders, to whom the others are noise at their `powers`."""
        own, others = np.split(self.interference[:users], [users], axis=1)
        return Gains(self.signal[:users], own, self.noise[:users] + others @ powers[users:])


class Couplings:
    """Gives the `Gains` of fixed phases, under the decoding weights that `weights` finds."""

    def __init__(
        self,
        fixed: FixedPhases,
        senders: Senders,
        weights: Callable[[Disturbance], Array | None],
        *,
        refit: bool,
    ) -> None:
        self._fixed, self._senders, self._weights = fixed, senders, weights
        # The disturbance is linear in η, so each sender alone, and then silence, tell all of it.
        self._alone = fixed.disturbance(np.eye(len(senders.power) + 1)[:, :-1])
        self._constant = None if refit else self._gains(weights(self._alone))

    def __call__(self, powers: Array) -> Gains:
        """Return the gains for the decoding weights of these powers, (K,)."""
        if self._constant:
            return self._constant
        everyone = np.append(powers, self._senders.power[len(powers) :])
        return self._gains(self._weights(self._fixed.disturbance(everyone[None])))

    def _gains(self, weights: Array | None) -> Gains:
        signal, disturbance, *_ = self._alone.combined(weights)
        noise = disturbance[-1]
        gains = Gains(abs(signal[0]) ** 2, (disturbance[:-1] - noise).T.clip(min=0), noise)
        return gains.of_users(self._senders.power, self._senders.users)
