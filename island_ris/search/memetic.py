"""IDE whose trial vectors climb before they are judged."""

from functools import partial

import numpy as np

from island_ris.arrays import Array
from island_ris.search.ascent import Ascent
from island_ris.search.ide import Ide, Trials
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem, wrap
from island_ris.search.refining import SHARP, SOFT, Refining

_STAGE, _KICK, _STALLED = 10, 0.1, 1e-5
_ROUND = 40  # L-BFGS steps of a trial: enough to rank the peaks, though not to reach them
_FINALISTS = 4
_POLISH_MEMORY = 60  # the last percent lies along flat ridges, which a short memory forgets
_EARLY_LOOK = 16  # the generation of the first round in which the climbers are also judged


class Memetic(Refining, Ide):
    """Rounds of IDE in which every trial first climbs on the problem's cheap sketch.

    The first round refines the random population itself. The endgame polishes the best few
    members on the sketch, and then the best one alone on the true objective.
    """

    STATE = (*Refining.STATE, "shade", "choice", "trials", "finalists", "reviewed")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self._rounds = max(1, round(self.exploration / _ROUND))
        self.trials: list[Array] = []
        self.finalists, self.reviewed = np.zeros(0, int), -np.inf

    def size(self) -> int:
        """Return the number of members."""
        return self.options.memetic_population

    def explore(self) -> None:
        """Climb one step; at the end of a round, select and propose the next trials."""
        for _ in range(self.pace):
            self.ascent.step(partial(self.gradients, self.problem.rough, SOFT))
        done = self.generation + 1
        round_ends = done * self._rounds % self.exploration < self._rounds
        if not self.trials and (round_ends or done == _EARLY_LOOK):
            self.replace_parents(*self.settle(self.ascent.phases))
        elif round_ends:
            phases, values = self.settle(self.ascent.phases)
            self.select(Trials(phases, *self.trials[1:]), values)
        if round_ends and done < self.exploration:
            self.trials = list(self.propose())
            self.ascent = Ascent(self.trials[0])

    def polish(self) -> None:
        """Climb with the finalists, in stages after each of which they are judged."""
        problem, done = self.problem, self.generation - self.exploration
        stage, stages = done // _STAGE, -(-self.endgame // _STAGE)
        final = stage >= stages // 4
        sharpness = SOFT * (SHARP / SOFT) ** ((stage + 1) / stages)
        slope = partial(self.gradients, problem.objective if final else problem.rough, sharpness)
        if done == 0:
            self.finalists = np.argsort(-self.values, kind="stable")[:_FINALISTS]
            self.ascent = Ascent(self.members[self.finalists], _POLISH_MEMORY)
        elif not len(self.finalists):
            return
        elif done % _STAGE == 0 and (problem.cornered or stage == stages // 4):
            self.ascent.revalue(slope)
        if final and done and len(self.finalists) > 1:
            winner = self.ascent.values.argmax(axis=0, keepdims=True)
            self.finalists = self.finalists[winner]
            self.ascent.keep(winner)
        for _ in range(self.pace):
            self.ascent.step(slope)
        stage_ends = (done + 1) % _STAGE == 0 or done + 1 == self.endgame
        if final and not problem.cornered:
            self.replace_parents(wrap(self.ascent.phases), self.ascent.values, self.finalists)
            if stage_ends:
                value = float(self.ascent.values.max())
                if value - self.reviewed <= _STALLED * abs(value):
                    self.finalists = self.finalists[:0]
                self.reviewed = value
        elif final and stage_ends:
            self.replace_parents(*self.settle(self.ascent.phases), self.finalists)

    def restarts(self, parents: Array) -> Array:
        """Return the members, with a few phases drawn anew."""
        starts = self.members[parents]
        return np.where(
            self.rng.random(starts.shape) < _KICK, self.random_phases(len(starts)), starts
        )
