"""The improved differential evolution: Algorithm 1 of the paper."""

from typing import ClassVar, NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.search.base import Search
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem, wrap
from island_ris.search.shade import Shade, StrategyChoice
from island_ris.search.variation import crossover, difference, partners

_LARGEST_ELITE = 0.2
_STRATEGIES = np.arange(2)[:, None]


class Trials(NamedTuple):
    """A trial vector for each member, with the strategy, F and CR that made it."""

    phases: Array
    strategy: Array
    scale: Array
    rate: Array


class Ide(Search):
    """Two mutation strategies, SHADE memories for each, and a λ that favours the better one."""

    STATE: ClassVar[tuple[str, ...]] = (*Search.STATE, "shade", "choice")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.shade = Shade(options.memory_slots)
        self.choice = StrategyChoice(options.lambda_window)

    def advance(self) -> None:
        """Run one generation."""
        trials = self.propose()
        self.select(trials, self.evaluate(trials.phases))

    def propose(self) -> Trials:
        """Mutate and cross over.

        DE/pbest/1:             v = pbest + F (r1 − r2)
        DE/current-to-pbest/1:  v = parent + F (pbest − parent) + F (r1 − r2)
        """
        members, size = self.members, len(self.members)
        strategy = self.choice.draw(self.rng, size)
        scale, rate = self.shade.draw(self.rng, strategy)
        first, second = partners(self.rng, size, 2)
        pull = np.where(strategy, scale, 1)  # how far from the parent toward pbest
        mutants = members + pull[:, None] * difference(members[self.pbest()], members, self.options)
        mutants += scale[:, None] * difference(members[first], members[second], self.options)
        return Trials(crossover(self.rng, members, wrap(mutants), rate), strategy, scale, rate)

    def pbest(self) -> Array:
        """Draw for each parent one of the best p·I members, at least two, p ~ U[2/I, 0.2]."""
        size = len(self.members)
        share, pick = self.rng.random((2, size))
        elite = np.rint(2 + share * max(0, _LARGEST_ELITE * size - 2))
        chosen: Array = np.argsort(-self.values, kind="stable")[(pick * elite).astype(int)]
        return chosen

    def select(self, trials: Trials, values: Array) -> None:
        """Keep each trial that is no worse than its parent, and learn from strict gains."""
        used = trials.strategy == _STRATEGIES
        gains = used * np.maximum(values - self.values, 0)
        self.shade.update(gains, trials.scale, trials.rate)
        self.choice.update(gains.sum(axis=1), used.sum(axis=1))
        self.replace_parents(trials.phases, values)

    def adaptation(self) -> tuple[float, float, float]:
        """Return λ and the means of M_F and M_CR over both strategies."""
        return self.choice.probability, self.shade.scales.mean(), self.shade.rates.mean()
