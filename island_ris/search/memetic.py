"""Evolution whose trial vectors climb before they are judged, in the manual's four steps.

1. The random members climb for one round on the surrogate, and the objective ranks them.
2. In each further round, trials climb likewise, and replace their parents if they are no worse.
3. More rounds are taken while they pay.
4. The best members are polished (`polishing.py`), or on a grid they walk (`refining.py`).
"""

from functools import partial

import numpy as np

from island_ris.arrays import Array
from island_ris.search.ide import Mutation, Trials
from island_ris.search.options import SearchOptions
from island_ris.search.polishing import Polishing
from island_ris.search.problem import Problem
from island_ris.search.refining import SOFT

_ROUND = 32  # L-BFGS steps of a trial: enough to rank the peaks, though not to reach them
_EARLY_LOOK = 9  # generations between looks at the first round's leader, so that progress shows
_ELITE = 3  # the best members, with which trials are spliced: fewer converge sooner, on one peak
# A minimum this soft also hears the users above the weakest, and leads to other peaks. Some are
# twice as high, and some 2% lower, so only the last round takes it.
_SOFTER = 4.0

# Where a round's trials fall short of the best by this share, as a root mean square, the peaks are
# unlike, and a missed one matters. A further round costs half a search, so the next needs twice
# this share, and the third three times.
_RUGGED = 2e-2
_SHORTEST_POLISH = 50  # generations that further rounds must leave, for its stages
_SEPARABLE_ROUND = 18  # separable parts are recombined, so a short first round serves

_COARSE = 2  # up to this many bits, a continuous peak says little of the grid: a round for each bit
# A kick draws this share of a group's angles anew, but no more than a walk has the moves to mend.
_KICK, _MOST_KICKED = 0.1, 10
_SPLICED = 0.5  # the share of the walks that start from a splice, far off, and not from a kick
_SPLICE_SHARES = 0.3, 0.7  # of the mate's angles; beyond, a walk returns to one of the two


class Memetic(Polishing):
    """Rounds of IDE in which every trial first climbs. `trials` is empty in the first round."""

    STATE = (*Polishing.STATE, "mutation", "trials")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.mutation = Mutation(options, rng)
        self.trials: list[Array] = []
        if 0 < self.space.bits <= _COARSE:
            self.exploration = min(self.exploration, self.space.bits * _ROUND)
        first = _SEPARABLE_ROUND if problem.separable else _ROUND
        if problem.plain and self.exploration > first:  # screening is worth more than a round
            self.exploration = first + max(0, self.exploration - 2 * _ROUND)
        self.planned_endgame = self.endgame

    def size(self) -> int:
        return self.options.memetic_population

    def adaptation(self) -> tuple[float, float, float]:
        return self.mutation.adaptation()

    def explore(self) -> None:
        """Run one generation of steps 1 to 3."""
        sharpness = _SOFTER if self._round_is_last() else SOFT
        gradients = partial(self.gradients, self.problem.surrogate, sharpness)
        for _ in range(self.pace):
            self.ascent.step(gradients, self.space.waiting)
        done = self.generation + 1
        if not self._round_is_over(done):
            self._show_progress(done)
            return
        values = self._select()
        if done == self.exploration and self._another_round_pays(values):
            self.exploration += _ROUND
        if done < self.exploration:
            self.trials = list(self._propose())
            self.ascent = self.climbers(self.trials[0])

    def _round_is_over(self, done: int) -> bool:
        """Rounds end so that the last does with the exploration. A short first joins the second."""
        if done == self.exploration:
            return True
        return (self.exploration - done) % _ROUND == 0 and done >= _ROUND // 2

    def _round_is_last(self) -> bool:
        """Whether no round ends between this generation and the end of the exploration."""
        before = self.exploration - _ROUND
        return before <= self.generation or not self._round_is_over(before)

    def _show_progress(self, done: int) -> None:
        """Now and then in the first round, hand the leading climber to the population."""
        if not self.trials and done % _EARLY_LOOK == 0:
            leader = self.ascent.values.argmax(axis=0, keepdims=True)
            self.replace_parents(*self.settle(self.ascent.phases[leader]), leader)

    def _select(self) -> Array:
        """Judge the climbers on the objective against their parents, and return their values."""
        points, values = self.settle(self.ascent.phases)
        if self.trials:
            self.mutation.learn(Trials(*self.trials), values - self.values)
        self.replace_parents(points, values)
        return values

    def _another_round_pays(self, values: Array) -> bool:
        """Whether these trials show unlike peaks, and a polish can spare a round. Walks cannot.

        Climbs up a ridge of gains differ by their progress, which says nothing of their peaks.
        """
        if self.problem.separable and self.space.waiting.any():
            return False
        if self.space.bits or self.endgame - _ROUND < _SHORTEST_POLISH:
            return False
        best, taken = self.values.max(), (self.planned_endgame - self.endgame) // _ROUND
        if taken < max(self.problem.further_rounds, *(b.further_rounds for b in self.space.blocks)):
            return True
        return bool(np.sqrt(np.mean((best - values) ** 2)) > _RUGGED * (1 + taken) * best)

    def _propose(self) -> Trials:
        """Return trials of three kinds: splices with one of the best members, IDE's, and random.

        Splices find the peaks next to the best, also a migrant's, and make a third. IDE's trials
        mostly return to their parents' peaks once the members agree, so half of all start afresh.
        """
        trials, size = self.mutation.propose(self.members, self.values), len(self.members)
        elite = self.best(_ELITE)[0][self.rng.integers(_ELITE, size=size)]
        spliced = self.space.splice(self.members, elite, trials.rate, self.rng)
        lot = (self.rng.permutation(size)[:, None] + 0.5) / size
        fresh = self.random_points(size)
        starts = np.select([lot < 1 / 3, lot < 1 / 2], [spliced, trials.phases], fresh)
        return trials._replace(phases=starts)

    def restarts(self, parents: Array) -> Array:
        """Return the members, spliced with another of the best or with a few angles drawn anew."""
        rng, starts, count = self.rng, self.members[parents], len(parents)
        share = min(_KICK, _MOST_KICKED / len(self.walkers.groups[0]))
        kicked = np.where(rng.random(starts.shape) < share, self.random_points(count), starts)
        mates = np.roll(starts, rng.integers(1, count), axis=0)
        spliced = self.space.splice(starts, mates, rng.uniform(*_SPLICE_SHARES, count), rng)
        return np.where(rng.random((count, 1)) < _SPLICED, spliced, kicked)
