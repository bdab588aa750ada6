"""L-BFGS from random starts."""

from functools import partial

import numpy as np

from island_ris.circle import wrap
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem
from island_ris.search.refining import Refining, sharpness_at

_REVIEW = 20  # generations between looks at each climber: fewer mistake a slow stretch for a peak
_STALLED = 1e-6  # a smaller relative gain in that time is worth less than a new start


class Lbfgs(Refining):
    """Independent climbers, each replaced by a random one when it stalls.

    A non-smooth objective is sharpened at each review, so there a climber stays on its peak.
    """

    STATE = (*Refining.STATE, "reviewed")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.reviewed = np.full(len(self.members), -np.inf)

    def size(self) -> int:
        """Return the number of climbers; each member is the best that one of them has seen."""
        return self.options.lbfgs_starts

    def explore(self) -> None:
        """Climb, and now and then restart the climbers that have stalled."""
        problem, ascent, done = self.problem, self.ascent, self.generation + 1
        last = self.exploration if self.space.bits else self.options.generations
        progress = self.generation // _REVIEW / max(1, (last - 1) // _REVIEW)
        gradients = partial(self.gradients, problem.objective, sharpness_at(progress))
        if not problem.smooth and self.generation and self.generation % _REVIEW == 0:
            ascent.revalue(gradients)
        for _ in range(self.pace):
            ascent.step(gradients)
        if problem.smooth and not self.space.rounds:
            self.replace_parents(wrap(ascent.phases), ascent.values)
        elif done % _REVIEW == 0 or done == last:
            self.replace_parents(*self.settle(ascent.phases))
        if done % _REVIEW == 0 and problem.smooth:
            stalled = np.flatnonzero(ascent.values - self.reviewed <= _STALLED * abs(ascent.values))
            ascent.restart(stalled, self.random_points(len(stalled)))
            self.reviewed = ascent.values.copy()
