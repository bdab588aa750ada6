"""The gradient of a sampled objective, from a few fresh draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from island_ris.arrays import Array
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Form
from island_ris.objective.utility import Utility

_SHARPNESS = 3.0  # soft, since one step knows the rates only within a tenth
_LEARNING = 0.3  # of the multipliers: faster ones follow the noise, and slower ones lag the phases
_DEEPEST = 8.0  # below the largest multiplier, in nepers, so that any can return in some steps


@dataclass(frozen=True)
class NoisyGradient:
    """Of `objective`, on the draws that `resampled` makes of a key.

    The weakest user of a few draws is a matter of luck. So a minimum is followed by exponential
    multipliers: each user counts by a weight that grows while it is weak, over many steps.
    """

    objective: AngleObjective
    resampled: Callable[[int], Form]

    def __call__(self, key: int, point: Array, multipliers: Array) -> tuple[Array, Array]:
        """Return the slopes at a point, and the next logarithms of the multipliers, at first 0."""
        utility = self.objective.throughput.utility
        if not utility.smooth:
            utility = replace(utility, weights=utility.weights * np.exp(multipliers / _SHARPNESS))
        found = self.on_draws(key, utility).differential(point[None], _SHARPNESS)
        if not utility.smooth:
            multipliers = self._next(found.sinr[0, : len(utility.weights)], multipliers)
        return found.slopes[0] / (found.values[0] or 1), multipliers

    def on_draws(self, key: int, utility: Utility | None = None) -> AngleObjective:
        """Return the objective on the draws of a key, or another `utility` on them."""
        fixed = self.objective.throughput
        utility = utility or fixed.utility
        fresh = replace(fixed, form=self.resampled(key), utility=utility, exact=lambda: fixed)
        return replace(self.objective, throughput=fresh)

    def _next(self, sinr: Array, multipliers: Array) -> Array:
        utility = self.objective.throughput.utility
        users, multipliers = utility.counted, multipliers + np.zeros(len(sinr))
        rates = (
            np.maximum(utility.rates(sinr[users]), np.finfo(float).tiny) / utility.weights[users]
        )
        logs = multipliers[users] - _LEARNING * np.log(rates)
        multipliers[users] = np.maximum(logs - logs.max(initial=-np.inf), -_DEEPEST)
        return multipliers
