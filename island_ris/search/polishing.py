"""Step 4 of `memetic`, where there is no grid: from the best few members to one peak.

screening   all finalists climb on the surrogate, and the next form then picks the winner
drafting    the winner climbs on the draft, if the objective is dear
finishing   it climbs on the objective, and is reviewed after each stage
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.circle import wrap
from island_ris.search.ascent import LONG_MEMORY
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem
from island_ris.search.refining import Refining, sharpness_at
from island_ris.search.state import Names

_SLOWING = 0.5  # the share of its present rate of gain that a climb may hope to keep
_BEATEN = 1e-4  # a migrant this far above that hope, relatively, is on a higher peak
_SHORTEST_CLIMB = 30  # generations that a new start needs to catch up with the one given up
_FEW_FINALISTS = 3  # where there is no time for screening, more would only cost time and memory


class _Plan(NamedTuple):
    """More finalists, for longer, pick the best peak more often, and leave the winner less time."""

    finalists: int
    screening: int
    """The generations for which all of them climb on the surrogate."""
    stage: int
    """The generations between reviews."""
    stalled: float = 2e-3
    """Over the count of angles: a smaller relative gain in a stage is not worth another."""
    negligible: float = 0.0
    """Nor is one smaller than this, however many angles there are."""
    drafting: int = 0
    """The generations for which the winner climbs on the draft, before it takes the objective."""
    pace: int = 1
    """A factor on the steps in each generation of both."""


# A non-smooth objective's values rank the peaks poorly until the climb has sharpened them, and so
# do those of a long climb, whose stages take two steps a generation, and whose tail is endless.
# Half its `stalled` costs up to a tenth more time for 0.03%, and 2.5 times it stops on plateaus.
_NON_SMOOTH, _LONG, _MIXED = _Plan(6, 30, 10), _Plan(3, 20, 5, 2e-2), _Plan(3, 15, 5)
# One part's peaks differ by tenths of a percent, less than climbers gain as they leave saddles,
# so the last member after a round is about as likely to reach the best as the first.
# The negligible gains leave about 0.02% on a large network, and save half of its dearest steps.
_PLAIN, _SEPARABLE = _Plan(12, 40, 5, negligible=2e-5), _Plan(2, 25, 5, negligible=1e-4)
# From this many angles on, a step on the draft costs a third of one on the objective, or less.
_MANY_ANGLES, _LARGE = 500, _PLAIN._replace(finalists=8, negligible=1e-4, drafting=50)
# With thousands, a step on the objective may cost twenty on the draft, and every plan drafts.
_VERY_MANY_ANGLES, _LONG_DRAFT, _VERY_NEGLIGIBLE = 2000, 60, 2e-4
# A gain rises only as its surface's nulls deepen, along a ridge of some hundred steps. Only from
# its middle on do the values rank the peaks.
_RIDGE = _Plan(4, 15, 5, negligible=5e-4, drafting=15, pace=3)
MOST_FINALISTS = _PLAIN.finalists


def _plan_for(problem: Problem) -> _Plan:
    plan = _plan_of_kind(problem)
    if problem.space.size < _VERY_MANY_ANGLES:
        return plan
    return plan._replace(drafting=_LONG_DRAFT, negligible=max(plan.negligible, _VERY_NEGLIGIBLE))


def _plan_of_kind(problem: Problem) -> _Plan:
    if not problem.plain:
        return _MIXED if problem.smooth else _NON_SMOOTH
    if problem.separable and problem.space.waiting.any():
        return _RIDGE
    if problem.long_climbs or problem.separable:
        return _LONG if problem.long_climbs else _SEPARABLE
    return _LARGE if problem.space.size >= _MANY_ANGLES else _PLAIN


class Polishing(Refining):
    """Climbs with the best few members on the surrogate, then with the best on the objective.

    A member that `migrated` here is no finalist, since its own island climbs that peak. It is the
    mark to beat: a climber that cannot reach it starts anew between the two.
    """

    STATE: Names = (*Refining.STATE, "finalists", "reviewed", "migrated")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.finalists, self.reviewed = np.zeros(0, int), -np.inf
        self.migrated = np.zeros(len(self.members), bool)
        self._plan = _plan_for(problem)

    def replace(self, rows: Array, points: Array, values: Array, *, migrants: bool) -> None:
        """Replace members, and remember where they came from."""
        super().replace(rows, points, values, migrants=migrants)
        self.migrated[rows] = migrants

    def polish(self) -> None:
        """Climb with the finalists, in stages. A non-smooth objective gets sharper in each."""
        problem, plan, done = self.problem, self._plan, self.generation - self.exploration
        stage = plan.stage
        screened = min(plan.screening, self.endgame // 3) // stage * stage
        drafted = screened + min(plan.drafting, self.endgame // 2) // stage * stage
        screening, finishing = done < screened, done >= drafted
        objective = problem.objective
        if not finishing:
            objective = problem.surrogate if screening else problem.draft
        sharpness = sharpness_at(min(1, (done // stage + 1) * stage / self.endgame))
        gradients = partial(self.gradients, objective, sharpness)
        changed = done in (screened, drafted) or (not problem.smooth and done % stage == 0)

        if done == 0:
            self._choose_finalists(min(plan.finalists, _FEW_FINALISTS + screened // 3))
        elif not len(self.finalists):  # the climb has stalled
            return
        elif changed:
            self.ascent.revalue(gradients)
            self.reviewed = -np.inf
        if done and not screening and len(self.finalists) > 1:
            winner = self.ascent.values.argmax(axis=0, keepdims=True)
            self.finalists = self.finalists[winner]
            self.ascent.keep(winner)

        for _ in range(self.final_pace * (1 if finishing else plan.pace)):
            self.ascent.step(gradients)
        if finishing and ((done + 1) % stage == 0 or done + 1 == self.endgame):
            self._review()

    def _choose_finalists(self, most: int) -> None:
        """Put climbers on the best of the island's own members."""
        own = max(1, int((~self.migrated).sum()))
        self.finalists = np.lexsort([-self.values, self.migrated])[: min(most, own)]
        starts = self.members[self.finalists]
        if self.problem.separable:  # the first takes each part from the member that serves it best
            for part in range(self.space.part_count):
                tried = np.where(self.space.parts == part, self.members, starts[0])
                self.evaluations += len(tried)
                starts[0] = tried[self.problem.surrogate.values(tried).argmax()]
        self.ascent = self.climbers(starts, LONG_MEMORY)

    def _review(self) -> None:
        """Hand the finalists to the population; end a smooth climb that is beaten or stalled."""
        ascent = self.ascent
        if not self.problem.smooth:  # the climbers' values are those of a smoothed objective
            self.replace_parents(*self.settle(ascent.phases), self.finalists)
            return
        points = wrap(ascent.phases)
        values = self.evaluate(points) if self.space.rounds else ascent.values
        self.replace_parents(points, values, self.finalists)
        value = float(ascent.values.max())
        gain, self.reviewed = value - self.reviewed, value
        stalled = max(self._plan.stalled / self.space.size, self._plan.negligible)
        if self._is_beaten(value, gain):
            between = self.space.map(lambda b, x, y: b.blend(x, y), self.best()[0], ascent.phases)
            self.ascent, self.reviewed = self.climbers(between, LONG_MEMORY), -np.inf
        elif (leapt := self._leapt(value)) is not None:
            self.ascent = self.climbers(leapt, LONG_MEMORY)
        elif not np.allclose(np.cos(snapped := self.space.snap(points)), np.cos(points)):
            self.ascent, self.reviewed = self.climbers(snapped, LONG_MEMORY), -np.inf
        elif gain <= stalled * abs(value):
            self.finalists = self.finalists[:0]

    def _leapt(self, value: float) -> Array | None:
        """Return the climber's point after a leap of the angles that stick, if it beats `value`."""
        if not any(block.sticks for block in self.space.blocks):
            return None
        points = self.ascent.phases
        slopes = self.slopes(self.problem.objective, np.inf, points)[1]
        leapt = self.space.map(lambda block, x, slope: block.leap(x, slope), points, slopes)
        return leapt if (leapt != points).any() and self.evaluate(leapt).max() > value else None

    def _is_beaten(self, value: float, gain: float) -> bool:
        """Whether a migrant leads by more than the climb can hope for, with time to start anew."""
        leader, left = self.values.argmax(), self.options.generations - self.generation
        mark, hope = self.values[leader], value + _SLOWING * gain * left / self._plan.stage
        out_of_reach = mark - hope > _BEATEN * abs(mark)
        return bool(self.migrated[leader] and out_of_reach and left >= _SHORTEST_CLIMB)
