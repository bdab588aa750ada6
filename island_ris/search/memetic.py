"""Evolution whose trial vectors climb before they are judged."""

from functools import partial
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.search.ascent import Ascent
from island_ris.search.base import State
from island_ris.search.ide import Ide, Trials
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem, wrap
from island_ris.search.refining import SHARP, SOFT, Refining
from island_ris.search.variation import splice

_NEWS, _RUGGED, _SHORTEST_POLISH, _Q = 5e-3, 2.5e-2, 50, 0.5
_ROUND = 32  # L-BFGS steps of a trial: enough to rank the peaks, though not to reach them
_EARLY_LOOK = 9  # generations between looks at the first round's leader, so that progress shows
_ELITE = 3  # the best members, with which trials are spliced
_KICK = 0.1  # the share of the phases that is drawn anew for a walk on the grid
# A further round is taken if the last one gained this much, or its median trial fell this short.
_NEWS, _RUGGED = 5e-3, 2.5e-2

_SHORTEST_POLISH = 50  # generations that further rounds must leave
_POLISH_MEMORY = 60  # the last percent lies along flat ridges, which a short memory forgets
_STALLED = 2e-3  # a smaller relative gain in a stage, times the count of angles, ends the polish


class _Polish(NamedTuple):
    finalists: int
    rough: int
    """The generations for which all of them climb on the sketch."""
    stage: int
    """The generations between reviews."""


# At corners, the true values rank the peaks poorly until the climb has sharpened them.
_SMOOTH, _CORNERED = _Polish(3, 15, 5), _Polish(6, 30, 10)


class Memetic(Refining, Ide):
    """Rounds of IDE in which every trial first climbs on the problem's cheap sketch.

    The first round refines the random population itself. The endgame polishes the best few
    members on the sketch, and then the best one alone on the true objective.
    """

    STATE = (*Refining.STATE, "shade", "choice", "trials", "finalists", "reviewed")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.trials: list[Array] = []
        self.finalists, self.reviewed = np.zeros(0, int), -np.inf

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

    def polish(self) -> None:
        """Climb with the finalists, in stages. Any corners get sharper from stage to stage."""
        problem, done = self.problem, self.generation - self.exploration
        finalists, rough, length = _CORNERED if problem.cornered else _SMOOTH
        switch = min(rough, self.endgame // 3) // length * length
        progress = min(1, (done // length + 1) * length / self.endgame)
        objective = problem.rough if done < switch else problem.objective
        slope = partial(self.gradients, objective, SOFT * (SHARP / SOFT) ** progress)
        if done == 0:
            self.finalists = np.argsort(-self.values, kind="stable")[:finalists]
            self.ascent = Ascent(self.members[self.finalists], _POLISH_MEMORY)
        elif not len(self.finalists):
            return
        elif done == switch or (problem.cornered and done % length == 0):
            self.ascent.revalue(slope)
        if done >= max(1, switch) and len(self.finalists) > 1:
            winner = self.ascent.values.argmax(axis=0, keepdims=True)
            self.finalists = self.finalists[winner]
            self.ascent.keep(winner)
        for _ in range(self.pace):
            self.ascent.step(slope)
        if done >= switch and ((done + 1) % length == 0 or done + 1 == self.endgame):
            self._review()

    def restarts(self, parents: Array) -> Array:
        """Return the members, with a few phases drawn anew."""
        starts = self.members[parents]
        kicked = self.rng.random(starts.shape) < _KICK
        return np.where(kicked, self.random_phases(len(starts)), starts)

    def _review(self) -> None:
        """Hand the finalists to the population, and end a smooth climb that has stalled."""
        ascent = self.ascent
        if self.problem.cornered:
            self.replace_parents(*self.settle(ascent.phases), self.finalists)
            return
        self.replace_parents(wrap(ascent.phases), ascent.values, self.finalists)
        value, before = float(ascent.values.max()), self.reviewed
        self.reviewed = value
        if value - before <= _STALLED / self.problem.size * abs(value):
            self.finalists = self.finalists[:0]
