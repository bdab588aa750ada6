"""The common frame of the searches that follow the gradient."""

import math
from abc import abstractmethod
from functools import partial

import numpy as np

from island_ris.arrays import Array
from island_ris.circle import wrap
from island_ris.search.ascent import LONG_MEMORY, MEMORY, Ascent, along
from island_ris.search.base import Search
from island_ris.search.grid import Walkers
from island_ris.search.options import SearchOptions
from island_ris.search.problem import GRADIENT_COST, Objective, Problem
from island_ris.search.state import Names

SOFT, _SHARP = 10.0, 3000.0
"""The sharpness of a smoothed minimum. A soft one is quick to climb, and serves to explore. The
sharp one ends a polish, and lies within 0.1% of the true minimum."""

# L-BFGS steps in a generation, along a winding ridge, and where kinks or unlike blocks slow it.
_LONG_PACE, _SLOW_PACE = 2, 3
# Exploring finds better peaks, and the endgame gets nearer to the top of one. It takes this share
# of the generations. A polish also takes all beyond two rounds, up to where it has surely stalled.
_ENDGAME_SHARE, _ENOUGH_EXPLORATION, _LONGEST_POLISH = 0.4, 64, 136

# Walks at a time, their generations, and the moves in each. Longer walks get further from their
# starts, and leave time for fewer of those.
_WALKERS, _WALK, _MOVES = 4, 8, 5
_SETTLING = 2  # generations at the end of a walk that turn one angle at a time, so none clash
_WALK_SHARPNESS = 30.0  # a whole turn changes who is weakest, so several users must count
_RETUNING_SHARPNESS, _RETUNING_STEPS = 90.0, 15  # enough to rank points; only the last is exact
_OFFSETS = 8  # common offsets tried when rounding, each for one evaluation
_SAME = 1e-6  # values this close are taken for one point, perhaps turned as a whole


def sharpness_at(progress: float) -> float:
    """Return the sharpness from soft to sharp, as `progress` goes from 0 to 1."""
    return float(SOFT * (_SHARP / SOFT) ** progress)


class Refining(Search):
    """A search that explores off any grid, and ends by improving what it found.

    On a grid, the endgame is a series of walks.
    """

    STATE: Names = (*Search.STATE, "ascent", "walkers", "parents", "generation", "exploration")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.ascent, self.walkers = self.climbers(self.members), Walkers(self.space, rng)
        self.parents, self.generation = np.zeros(0, int), 0
        self.pace = _LONG_PACE if problem.plain and problem.long_climbs else 1
        if problem.mixed or not problem.smooth:
            self.pace = _SLOW_PACE
        endgame = int(_ENDGAME_SHARE * options.generations)
        if not self.space.bits:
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

    def random_points(self, count: int) -> Array:
        """Draw points to climb from."""
        starts = super().random_points(count)
        return self.space.map(lambda block, x: block.climbing_starts(x, self.rng), starts)

    def climbers(self, starts: Array, memory: int = MEMORY) -> Ascent:
        """Return climbers at these starts. A long climb needs the long memory throughout."""
        long = self.problem.long_climbs
        memory, bold = LONG_MEMORY if long else memory, long or self.problem.plain
        return Ascent(starts, memory, bold=bold, units=self.space.units)

    def start(self) -> None:
        """Evaluate the first population. Climbers may use the surrogate, but members never do."""
        self.values = self.evaluate(self.members)

    def step(self) -> None:
        self.advance()
        self.generation += 1

    def advance(self) -> None:
        """Do what this generation is for."""
        if self.generation < self.exploration:
            self.explore()
        elif self.space.bits:
            self.walk()
        else:
            self.polish()

    @abstractmethod
    def explore(self) -> None:
        """Run one generation before the endgame."""

    def polish(self) -> None:
        """Run one generation of the endgame, where there is no grid: by default, explore."""
        self.explore()

    def restarts(self, parents: Array) -> Array:
        """Return new starts for walks on the grid that will challenge these members."""
        return self.random_points(len(parents))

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

        A small offset of a whole part changes little or nothing, but it does change the rounding.
        So the best of several on the surrogate is taken, for one part after another.
        """
        space, points = self.space, wrap(points)
        if space.bits:
            offsets = np.arange(_OFFSETS)[:, None] * (space.spacing / _OFFSETS)
            for part in range(space.part_count):
                tried = points[:, None] + offsets * (space.parts == part)
                self.evaluations += _OFFSETS * len(points)
                values = self.problem.surrogate.values(space.snap(tried.reshape(-1, space.size)))
                points = tried[np.arange(len(points)), values.reshape(-1, _OFFSETS).argmax(axis=1)]
            points = self.retuned(space.snap(points))
        return points, self.evaluate(points)

    def retuned(self, points: Array) -> Array:
        """Fit any continuous angles to discrete ones that have jumped."""
        if not (free := self.space.spacing == 0).any():
            return points
        along_free = along(
            partial(self.gradients, self.problem.surrogate, _RETUNING_SHARPNESS), free
        )
        ascent = Ascent(points, units=self.space.units)
        for _ in range(_RETUNING_STEPS):
            ascent.step(along_free)
        return wrap(ascent.phases)

    def is_new(self, values: Array) -> Array:
        """Tell which points are no copy of a member. The population is too small for copies."""
        new: Array = (abs(values[:, None] - self.values) > _SAME * abs(values[:, None])).all(axis=1)
        return new

    def admit(self, points: Array, values: Array) -> int:
        """Admit the migrants that are new."""
        new = self.is_new(values)
        return super().admit(points[new], values[new])
