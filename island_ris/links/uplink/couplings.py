"""The exact SINRs at fixed phases, as a cheap function of the powers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.links.maximum_ratio.disturbance import Disturbance, Reflection
from island_ris.links.maximum_ratio.link import MaximumRatio, Traced
from island_ris.moments.frozen import FrozenTerms
from island_ris.precision import DOUBLE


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


class Couplings:
    """Gives the `Gains` of one v, (S·N,), under the weights that `fit` finds for any powers."""

    def __init__(
        self, link: MaximumRatio, v: Array, fit: Callable[[Disturbance], Array | None] | None
    ) -> None:
        surfaces, self._pilots, self._fit = link.surfaces.exact, link.network.pilots, fit
        traced = Traced(surfaces, v[None])
        self._surfaces = [
            (own, traces, [FrozenTerms(terms, own, traces, self._pilots)] if terms else [])
            for (_, terms), own, traces in zip(surfaces, traced.v, traced.traces, strict=True)
        ]
        self._estimates = link.network.estimator(DOUBLE)(traced.traces)
        # The disturbance is linear in η, so each user alone, and then silence, tell all of it.
        self._alone = self._terms(np.eye(link.stats.users + 1)[:, :-1])
        self._fixed = None if fit else self._gains(None)

    def __call__(self, powers: Array) -> Gains:
        """Return the gains for the decoding weights of these powers, (K,)."""
        return self._fixed or self._gains(self._fit and self._fit(self._terms(powers[None])))

    def _terms(self, powers: Array) -> Disturbance:
        reflections = [
            Reflection(traces, [term(v, powers, traces) for term in terms])
            for v, traces, terms in self._surfaces
        ]
        return Disturbance(self._estimates, reflections, powers, self._pilots)

    def _gains(self, weights: Array | None) -> Gains:
        signal, disturbance, *_ = self._alone.combined(weights)
        noise = disturbance[-1]
        return Gains(abs(signal[0]) ** 2, (disturbance[:-1] - noise).T.clip(min=0), noise)
