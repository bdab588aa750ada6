"""The common frame of the searches that follow the gradient."""

import math
from abc import abstractmethod
from functools import partial

import numpy as np

from island_ris.arrays import Array
from island_ris.element import wrap
from island_ris.search.ascent import LONG_MEMORY, MEMORY, Ascent
from island_ris.search.base import Search
from island_ris.search.grid import Walkers
from island_ris.search.options import SearchOptions
from island_ris.search.problem import GRADIENT_COST, Objective, Problem
from island_ris.search.state import Names

SOFT, _SHARP = 10.0, 3000.0
"""The sharpness of a smoothed minimum. A soft one is quick to climb, and serves to explore. The
sharp one ends a polish, and lies within 0.1% of the true minimum."""

_PACE = 3  # L-BFGS steps in a generation, where a minimum or the powers make the climb slow
# Exploring finds better peaks, and the endgame gets nearer to the top of one. It takes this share
# of the generations. A polish also takes all beyond two rounds, up to where it has surely stalled.
_ENDGAME_SHARE, _ENOUGH_EXPLORATION, _LONGEST_POLISH = 0.4, 64, 136

# Walks at a time, their generations, and the moves in each. Longer walks get further from their
# starts, and leave time for fewer of those.
_WALKERS, _WALK, _MOVES = 4, 8, 5
_SETTLING = 2  # generations at the end of a walk that turn one element at a time, so none clash
_WALK_SHARPNESS = 30.0  # a whole turn changes who is weakest, so several users must count
_RETUNING_SHARPNESS, _RETUNING_STEPS = 90.0, 15  # enough to rank points; only the last is exact
_OFFSETS = 8  # common offsets tried when rounding, each for one evaluation
_SAME = 1e-6  # values this close are taken for one point, perhaps turned as a whole


def sharpness_at(progress: float) -> float:
    """Return the sharpness from soft to sharp, as `progress` goes from 0 to 1."""
    return float(SOFT * (_SHARP / SOFT) ** progress)


class Refining(Search):
    """A search that explores with continuous phases and ends by improving what it found.

    With discrete phases the endgame is a series of walks on the grid.
    """

    STATE: Names = (*Search.STATE, "ascent", "walkers", "parents", "generation", "exploration")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.ascent, self.walkers = self.climbers(self.members), Walkers(problem, rng)
        self.parents, self.generation = np.zeros(0, int), 0
        self.pace = _PACE if not problem.smooth or problem.powers else 1 + problem.one_long_climb
        endgame = int(_ENDGAME_SHARE * options.generations)
        if not problem.bits:
            spare = options.generations - _ENOUGH_EXPLORATION
            endgame = min(max(endgame, spare), _LONGEST_POLISH)
        self.exploration, self.planned_endgame = options.generations - endgame, endgame

    @property
    def endgame(self) -> int:
        """The generations after the `exploration`."""
        return self.options.generations - self.exploration

    @property
    def final_pace(self) -> int:
        """The steps in a generation of a polish, which makes up for what further rounds took."""
        return max(self.pace, round(self.pace * self.planned_endgame / self.endgame))

    def random_phases(self, count: int) -> Array:
        """Draw starts that suit the element."""
        points, elements = super().random_phases(count), self.problem.elements
        points[:, :elements] = self.problem.element.starts(points[:, :elements], self.rng)
        return points

    def climbers(self, starts: Array, memory: int = MEMORY) -> Ascent:
        """Return climbers at these starts. A long climb needs the long memory throughout."""
        long = self.problem.long_climbs
        return Ascent(starts, LONG_MEMORY if long else memory, bold=long or self.problem.plain)

    def start(self) -> None:
        """Evaluate the first population. Climbers may use the surrogate, but members never do."""
        self.values = self.evaluate(self.members)

    def step(self) -> None:
        """Run one generation."""
        self.advance()
        self.generation += 1

    def advance(self) -> None:
        """Do what this generation is for."""
        if self.generation < self.exploration:
            self.explore()
        elif self.problem.bits:
            self.walk()
        else:
            self.polish()

    @abstractmethod
    def explore(self) -> None:
        """Run one generation before the endgame."""

    @abstractmethod
    def polish(self) -> None:
        """Run one generation of the endgame, with continuous phases."""

    @abstractmethod
    def restarts(self, parents: Array) -> Array:
        """Return new starts for walks on the grid that will challenge these members."""

    def walk(self) -> None:
        """Take a few steps on the grid: on the surrogate, and in the last walk on the objective."""
        left = self.options.generations - self.generation
        objective = self.problem.objective if left <= _WALK else self.problem.surrogate
        slopes = partial(self.slopes, objective, _WALK_SHARPNESS)
        if not len(self.parents):
            self.walkers.start(self._starts(left), slopes)
        to_go = (left - 1) % _WALK
        for _ in range(_MOVES):
            self.walkers.step(slopes, singly=to_go < _SETTLING or left <= _WALK)
        if not to_go:
            found = self.retuned(self.walkers.best)
            values = self.evaluate(found)
            new = self.is_new(values)
            self.replace_parents(found[new], values[new], self.parents[new])
            self.parents = self.parents[:0]

    def _starts(self, left: int) -> Array:
        """Choose the `parents` of the next walk, and return where it begins.

        Rounding tells little of where a walk ends, so given time, each member first takes one.
        """
        walked = _WALKERS * math.ceil((self.generation - self.exploration) / _WALK)
        if walked < len(self.members) <= _WALKERS * (self.endgame // _WALK) // 2:
            self.parents = np.arange(walked, len(self.members))[:_WALKERS]
            return self.members[self.parents]
        self.parents = np.argsort(-self.values, kind="stable")[:_WALKERS]
        fresh = not walked or left <= _WALK
        return self.members[self.parents] if fresh else self.restarts(self.parents)

    def slopes(self, objective: Objective, sharpness: float, points: Array) -> tuple[Array, Array]:
        """Return and count values with their slopes."""
        self.evaluations += GRADIENT_COST * len(points)
        return objective.slopes(points, sharpness)

    def gradients(
        self, objective: Objective, sharpness: float, points: Array
    ) -> tuple[Array, Array]:
        """Return and count values with their gradients."""
        values, slopes = self.slopes(objective, sharpness, points)
        return values, slopes.imag

    def settle(self, points: Array) -> tuple[Array, Array]:
        """Return the nearest allowed points and their values.

        A small offset of a whole surface changes little or nothing, but it does change the
        rounding. So the best of several on the surrogate is taken, for one surface after another.
        """
        problem, points = self.problem, wrap(points)
        if problem.bits:
            offsets = np.arange(_OFFSETS)[:, None] * (2 * np.pi / 2**problem.bits / _OFFSETS)
            for number in range(problem.surfaces):
                tried = points[:, None] + offsets * (problem.surface_of_angle == number)
                self.evaluations += _OFFSETS * len(points)
                values = problem.surrogate.values(problem.snap(tried.reshape(-1, problem.size)))
                points = tried[np.arange(len(points)), values.reshape(-1, _OFFSETS).argmax(axis=1)]
            points = self.retuned(problem.snap(points))
        return points, self.evaluate(points)

    def retuned(self, points: Array) -> Array:
        """Fit any powers to phases that have jumped."""
        if not self.problem.powers:
            return points
        ascent, free = Ascent(points), np.arange(self.problem.size) >= self.problem.elements

        def along_powers(points: Array) -> tuple[Array, Array]:
            values, gradients = self.gradients(self.problem.surrogate, _RETUNING_SHARPNESS, points)
            return values, gradients * free

        for _ in range(_RETUNING_STEPS):
            ascent.step(along_powers)
        return wrap(ascent.phases)

    def is_new(self, values: Array) -> Array:
        """Tell which points are no copy of a member. The population is too small for copies."""
        new: Array = (abs(values[:, None] - self.values) > _SAME * abs(values[:, None])).all(axis=1)
        return new

    def admit(self, phases: Array, values: Array) -> int:
        """Admit the migrants that are new."""
        new = self.is_new(values)
        return super().admit(phases[new], values[new])
