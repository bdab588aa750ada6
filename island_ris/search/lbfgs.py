"""L-BFGS from random starts."""

import numpy as np

from island_ris.arrays import Array
from island_ris.search.grid import settle
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem, wrap
from island_ris.search.refining import Refining

_REVIEW = 20  # generations between looks at each climber's progress
_STALLED = 1e-6  # a smaller relative gain in that time ends a climb


class Lbfgs(Refining):
    """Independent climbers, each replaced by a random one when it stalls."""

    STATE = (*Refining.STATE, "reviewed")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.reviewed = np.full(len(self.members), -np.inf)

    def size(self) -> int:
        """Return the number of climbers; each member is the best that one of them has seen."""
        return self.options.lbfgs_starts

    def explore(self) -> None:
        """Climb, and now and then restart the climbers that have stalled."""
        ascent, done = self.ascent, self.generation + 1
        self.climb(self.problem.objective)
        if not self.problem.bits:
            self.replace_parents(wrap(ascent.phases), ascent.values)
        elif done % _REVIEW == 0 or done == self.exploration:
            self.replace_parents(*settle(self, ascent.phases))
        if done % _REVIEW == 0:
            stalled = np.flatnonzero(ascent.values - self.reviewed <= _STALLED * abs(ascent.values))
            ascent.restart(stalled, self.random_phases(len(stalled)))
            self.reviewed = ascent.values.copy()

    def polish(self) -> None:
        """Go on as before."""
        self.explore()

    def restart(self, parent: int) -> Array:
        """Return a random start."""
        start: Array = self.random_phases(1)[0]
        return start
