"""The endgame of `memetic` with continuous phases: from the best few members to one peak."""

from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.search.ascent import Ascent
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem, wrap
from island_ris.search.refining import SHARP, SOFT, Refining
from island_ris.search.variation import blend

_MEMORY = 60  # the last percent lies along flat ridges, which a short memory forgets
_STALLED = 2e-3  # a smaller relative gain in a stage, times the count of angles, ends the polish
_SLOWING = 0.5  # the share of its present rate of gain that a climb may hope to keep
_BEATEN = 1e-4  # a migrant this far above that hope, relatively, ends the climb
_SHORTEST_CLIMB = 30  # generations that a new start needs


class _Plan(NamedTuple):
    finalists: int
    rough: int
    """The generations for which all of them climb on the sketch."""
    stage: int
    """The generations between reviews."""


# At corners, the true values rank the peaks poorly until the climb has sharpened them.
_SMOOTH, _CORNERED = _Plan(3, 15, 5), _Plan(6, 30, 10)


class Polishing(Refining):
    """Climbs with the best few members on the sketch, then with the best one on the objective.

    A migrant is no finalist, since its own island climbs that peak. It is the mark to beat: a
    climber that cannot reach it starts anew between the two. `arrived` holds the migrants' values.
    """

    STATE: ClassVar[tuple[str, ...]] = (*Refining.STATE, "finalists", "reviewed", "arrived")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.finalists, self.reviewed, self.arrived = np.zeros(0, int), -np.inf, np.zeros(0)

    def admit(self, phases: Array, values: Array) -> int:
        """Admit migrants, and remember which members they are."""
        natives = self.values[~self._foreign()]
        admitted = super().admit(phases, values)
        if admitted:
            self.arrived = np.setdiff1d(self.values, natives)
        return admitted

    def polish(self) -> None:
        """Climb with the finalists, in stages. Any corners get sharper from stage to stage."""
        problem, done = self.problem, self.generation - self.exploration
        finalists, rough, length = _CORNERED if problem.cornered else _SMOOTH
        switch = min(rough, self.endgame // 3) // length * length
        progress = min(1, (done // length + 1) * length / self.endgame)
        objective = problem.rough if done < switch else problem.objective
        slope = partial(self.gradients, objective, SOFT * (SHARP / SOFT) ** progress)
        if done == 0:
            self.finalists = np.lexsort([-self.values, self._foreign()])[:finalists]
            self.ascent = Ascent(self.members[self.finalists], _MEMORY)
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

    def _foreign(self) -> Array:
        return np.isin(self.values, self.arrived)

    def _review(self) -> None:
        """Hand the finalists to the population; end a smooth climb that is beaten or stalled."""
        ascent = self.ascent
        if self.problem.cornered:
            self.replace_parents(*self.settle(ascent.phases), self.finalists)
            return
        self.replace_parents(wrap(ascent.phases), ascent.values, self.finalists)
        value = float(ascent.values.max())
        gain, self.reviewed = value - self.reviewed, value
        leader, (mark,) = self.best()
        left = self.options.generations - self.generation
        hope = value + _SLOWING * gain * left / _SMOOTH.stage
        if mark in self.arrived and mark - hope > _BEATEN * abs(mark) and left >= _SHORTEST_CLIMB:
            self.ascent = Ascent(blend(self.problem, leader, ascent.phases), _MEMORY)
            self.reviewed = -np.inf
        elif gain <= _STALLED / self.problem.size * abs(value):
            self.finalists = self.finalists[:0]
