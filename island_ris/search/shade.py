"""The adaptation of IDE: SHADE's memories of F and CR, and the choice between two strategies.

SHADE is the success-history method of Tanabe and Fukunaga (2013). Strategy 0 is DE/pbest/1 and
strategy 1 is DE/current-to-pbest/1.
"""

import numpy as np

from island_ris.arrays import Array
from island_ris.search.state import Stateful

_SPREAD = 0.1  # of F and CR around a memory's slot: SHADE's own value


class Shade(Stateful):
    """M_F and M_CR, (2, H): a pair of memories and a write index for each strategy."""

    STATE = ("scales", "rates", "next_slot")

    def __init__(self, slots: int) -> None:
        self.scales, self.rates = np.full((2, 2, slots), 0.5)
        self.next_slot = np.zeros(2, int)

    def draw(self, rng: np.random.Generator, strategy: Array) -> tuple[Array, Array]:
        """Return F and CR for each trial, both from one slot of its strategy's memories."""
        pick, quantile = rng.random((2, len(strategy)))
        slot = (pick * self.scales.shape[1]).astype(int)
        rate = self.rates[strategy, slot] + _SPREAD * rng.standard_normal(len(strategy))
        # Inverting the Cauchy distribution above 0 is the same as redrawing while F ≤ 0.
        centre = self.scales[strategy, slot]
        lowest = np.arctan(-centre / _SPREAD)
        scale = centre + _SPREAD * np.tan(np.pi / 2 - quantile * (np.pi / 2 - lowest))
        return np.minimum(scale, 1), np.minimum(np.maximum(rate, 0), 1)

    def update(self, gains: Array, scale: Array, rate: Array) -> None:
        """Write the gain-weighted means; `gains` (2, I) is 0 but for a strategy's successes."""
        sums = gains @ np.array([np.ones_like(rate), rate, scale, scale * scale]).T
        for strategy, (total, rates, scales, squares) in enumerate(sums.tolist()):
            if scales > 0:
                slot = self.next_slot[strategy]
                self.rates[strategy, slot] = rates / total
                self.scales[strategy, slot] = squares / scales
                self.next_slot[strategy] = (slot + 1) % self.scales.shape[1]


class StrategyChoice(Stateful):
    """λ, the probability of strategy 0, reset after each window from the gain per evaluation."""

    STATE = ("probability", "gains", "trials", "generations")

    def __init__(self, window: int) -> None:
        self.window, self.probability, self.generations = window, 0.5, 0
        self.gains, self.trials = np.zeros((2, 2))

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Return each trial's strategy."""
        return (rng.random(size) > self.probability).astype(int)

    def update(self, gains: Array, trials: Array) -> None:
        """Add a generation's total gain and number of trials for each strategy, both (2,)."""
        self.gains += gains
        self.trials += trials
        self.generations += 1
        if self.generations == self.window:
            first, second = self.gains / np.maximum(self.trials, 1)  # unused, it gained nothing
            self.probability = 0.2 if first < second else 0.8  # the paper's two values
            self.gains[:] = self.trials[:] = self.generations = 0
