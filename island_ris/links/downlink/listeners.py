"""What each sender's row hears in the downlink beside the APs, and what becomes of the sum.

A user hears its own receiver's noise, and Σ_ab (Y_k)_ab W_ab of the noise that enters each surface.
A probe has no receiver. What it hears is its surface's *load*: the output over the budget.
"""

from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array
from island_ris.estimation.network import Network
from island_ris.moments.traces import traces_of
from island_ris.objective.form import reciprocal
from island_ris.precision import DOUBLE, Precision


class Listeners:
    """All senders of a downlink's network, whose first guests are so many `probes`."""

    def __init__(self, network: Network, probes: int, precision: Precision = DOUBLE) -> None:
        senders, self.unit = network.senders, network.noise
        self._probes = slice(senders.users, senders.users + probes)
        self._own = np.ones(len(senders.pilot))
        self._own[self._probes] = 0
        # The last guest has the matrix W / ρ. Summing over a and b is a trace with its conjugate.
        self._passed_on = [
            (
                traces_of(
                    each, (None, each.incident.link_shapes()[-1:].conj()), precision, ap_rays=False
                ),
                each.incident.gain[-1] * each.scale**2 * network.stats.uplink_snr,
            )
            for each in network.reflectors
            if senders.guests
        ]

    def noise(self, v: Array) -> tuple[Array, Callable[[Array], Array | float]]:
        """Return all the noise in each row, (I, F, S·N) -> (I, K), and the pullback."""
        own = self.unit * self._own[None]
        if not self._passed_on:
            return own, lambda _: 0.0
        each = zip(self._passed_on, np.split(v, len(self._passed_on), axis=2), strict=True)
        found = [(*traces(part), self.unit * strength) for (traces, strength), part in each]

        def pullback(d_noise: Array) -> Array:
            d_v = [pull((d_noise[..., None] * factor).astype(t.dtype)) for t, pull, factor in found]
            return np.concatenate(d_v, axis=2)

        return sum((factor * t[..., 0] for t, _, factor in found), own), pullback

    def sinrs(
        self, gain: Array, disturbance: Array
    ) -> tuple[Array, Array, Callable[[Array], tuple[Array, Array]]]:
        """Return the SINRs or loads, how they follow the disturbance, and the pullback to both."""
        inverse = reciprocal(disturbance, gain)
        values = gain * inverse
        slope = -values * inverse
        values[..., self._probes] = disturbance[..., self._probes] / self.unit
        slope[..., self._probes], inverse[..., self._probes] = 1 / self.unit, 0
        return values, slope, lambda d_values: (d_values * inverse, d_values * slope)
