"""Evolution whose trial vectors climb before they are judged."""

from functools import partial

import numpy as np

from island_ris.arrays import Array
from island_ris.search.ascent import Ascent
from island_ris.search.base import State
from island_ris.search.ide import Ide, Trials
from island_ris.search.options import SearchOptions
from island_ris.search.polishing import Polishing
from island_ris.search.problem import Problem
from island_ris.search.refining import SOFT
from island_ris.search.variation import splice

_ROUND = 32  # L-BFGS steps of a trial: enough to rank the peaks, though not to reach them
_EARLY_LOOK = 9  # generations between looks at the first round's leader, so that progress shows
_ELITE = 3  # the best members, with which trials are spliced
# A further round is taken if the last one gained this much, or its median trial fell this short.
_NEWS, _RUGGED = 5e-3, 2.5e-2
_SHORTEST_POLISH = 50  # generations that further rounds must leave

_COARSE = 2  # up to this many bits, a continuous peak says little of the grid: a round for each bit
_KICK, _MOST_KICKED = 0.1, 10  # the share of a lane's phases that a kick draws anew, and its limit
_SPLICED = 0.5  # the share of the walks that start from a splice, and not from a kick


class Memetic(Polishing, Ide):
    """Rounds of IDE in which every trial first climbs on the problem's cheap sketch.

    The first round refines the random population itself.
    """

    STATE = (*Polishing.STATE, "shade", "choice", "trials")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.trials: list[Array] = []
        if 0 < problem.bits <= _COARSE:
            self.exploration = min(self.exploration, problem.bits * _ROUND)

    def restore(self, state: State) -> None:
        """Continue from a snapshot. One of checkpoint format 1 begins its polish anew."""
        super().restore(state)
        if "exploration" not in state:
            self.exploration = max(self.exploration, self.generation)

    def size(self) -> int:
        """Return the number of members."""
        return self.options.memetic_population

    def explore(self) -> None:
        """Climb; at the end of a round, select and propose the next trials."""
        for _ in range(self.pace):
            self.ascent.step(partial(self.gradients, self.problem.rough, SOFT))
        done = self.generation + 1
        if (self.exploration - done) % _ROUND or (done < _ROUND // 2 and done < self.exploration):
            if not self.trials and done % _EARLY_LOOK == 0:
                leader = self.ascent.values.argmax(axis=0, keepdims=True)
                self.replace_parents(*self.settle(self.ascent.phases[leader]), leader)
            return
        before, (points, values) = self.values.max(), self.settle(self.ascent.phases)
        if self.trials:
            self.select(Trials(points, *self.trials[1:]), values)
        else:
            self.replace_parents(points, values)
        if done == self.exploration and self._worth_another_round(before, values):
            self.exploration += _ROUND
        if done < self.exploration:
            self.trials = list(self.propose())
            self.ascent = Ascent(self.trials[0])

    def _worth_another_round(self, before: float, values: Array) -> bool:
        """Whether the polish can spare a round, and a missed peak would matter."""
        problem, best = self.problem, self.values.max()
        if (
            problem.bits
            or problem.cornered
            or problem.surfaces > 1
            or self.endgame - _ROUND < _SHORTEST_POLISH
        ):
            return False
        return bool(best - before > _NEWS * best or best - np.median(values) > _RUGGED * best)

    def propose(self) -> Trials:
        """Return trials of three kinds: splices with one of the best members, IDE's, and random.

        Splices find the peaks next to the best, also a migrant's. IDE's trials mostly return to
        their parents' peaks once the members agree, so half of all start afresh.
        """
        trials, size = super().propose(), len(self.members)
        elite = self.best(_ELITE)[0][self.rng.integers(_ELITE, size=size)]
        spliced = splice(self.rng, self.problem, self.members, elite, trials.rate)
        lot = (self.rng.permutation(size)[:, None] + 0.5) / size
        kinds = np.select(
            [lot < 1 / 3, lot < 1 / 2], [spliced, trials.phases], self.random_phases(size)
        )
        return trials._replace(phases=kinds)

    def restarts(self, parents: Array) -> Array:
        """Return the members, spliced with another of the best or with a few phases drawn anew."""
        starts, count = self.members[parents], len(parents)
        share = min(_KICK, _MOST_KICKED / len(self.walkers.lanes[0]))
        kicked = np.where(self.rng.random(starts.shape) < share, self.random_phases(count), starts)
        mates = np.roll(starts, self.rng.integers(1, count), axis=0)
        spliced = splice(self.rng, self.problem, starts, mates, self.rng.uniform(0.3, 0.7, count))
        return np.where(self.rng.random((count, 1)) < _SPLICED, spliced, kicked)
