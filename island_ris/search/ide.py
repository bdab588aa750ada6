"""The improved differential evolution: Algorithm 1 of the paper."""

from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.circle import wrap
from island_ris.search.base import Search
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem
from island_ris.search.shade import Shade, StrategyChoice
from island_ris.search.state import Stateful
from island_ris.search.variation import crossover, difference, partners

_LARGEST_ELITE = 0.2  # SHADE's bound on p: a smaller elite is greedier, and converges sooner
_STRATEGIES = np.arange(2)[:, None]


class Trials(NamedTuple):
    """A trial vector for each member, with the strategy, F and CR that made it."""

    phases: Array
    strategy: Array
    scale: Array
    rate: Array


class Mutation(Stateful):
    """IDE's two strategies, SHADE memories for each, and a λ that favours the better one."""

    STATE = ("shade", "choice")

    def __init__(self, options: SearchOptions, rng: np.random.Generator) -> None:
        self._options, self._rng = options, rng
        self.shade, self.choice = Shade(options.memory_slots), StrategyChoice(options.lambda_window)

    def propose(self, members: Array, values: Array) -> Trials:
        """Mutate and cross over.

        DE/pbest/1:             v = pbest + F (r1 − r2)
        DE/current-to-pbest/1:  v = parent + F (pbest − parent) + F (r1 − r2)
        """
        rng, options = self._rng, self._options
        strategy = self.choice.draw(rng, len(members))
        scale, rate = self.shade.draw(rng, strategy)
        first, second = partners(rng, len(members), 2)
        pull = np.where(strategy, scale, 1)  # how far from the parent toward pbest
        pbest = members[self.pbest(values)]
        mutants = members + pull[:, None] * difference(pbest, members, options)
        mutants += scale[:, None] * difference(members[first], members[second], options)
        return Trials(crossover(rng, members, wrap(mutants), rate), strategy, scale, rate)

    def pbest(self, values: Array) -> Array:
        """Draw for each parent one of the best p·I members, at least two, p ~ U[2/I, 0.2]."""
        share, pick = self._rng.random((2, len(values)))
        elite = np.rint(2 + share * max(0, _LARGEST_ELITE * len(values) - 2))
        chosen: Array = np.argsort(-values, kind="stable")[(pick * elite).astype(int)]
        return chosen

    def learn(self, trials: Trials, gains: Array) -> None:
        """Adapt F, CR and λ to the trials that gained on their parents."""
        used = trials.strategy == _STRATEGIES
        gains = used * np.maximum(gains, 0)
        self.shade.update(gains, trials.scale, trials.rate)
        self.choice.update(gains.sum(axis=1), used.sum(axis=1))

    def adaptation(self) -> tuple[float, float, float]:
        """Return λ and the means of M_F and M_CR over both strategies."""
        return self.choice.probability, self.shade.scales.mean(), self.shade.rates.mean()


class Ide(Search):
    """A population that its `mutation` improves."""

    STATE = (*Search.STATE, "mutation")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.mutation = Mutation(options, rng)

    def advance(self) -> None:
        trials = self.mutation.propose(self.members, self.values)
        self.select(trials, self.evaluate(trials.phases))

    def select(self, trials: Trials, values: Array) -> None:
        """Keep each trial that is no worse than its parent, and learn from strict gains."""
        self.mutation.learn(trials, values - self.values)
        self.replace_parents(trials.phases, values)

    def adaptation(self) -> tuple[float, float, float]:
        return self.mutation.adaptation()
