"""IDE whose trial vectors climb before they are judged."""

import numpy as np

from island_ris.arrays import Array
from island_ris.search.ascent import Ascent
from island_ris.search.grid import settle
from island_ris.search.ide import Ide, Trials
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem, wrap
from island_ris.search.refining import Refining

_ROUND = 40  # L-BFGS steps of a trial: enough to rank the peaks, though not to reach them
_FINALISTS, _FINAL_SHARE = 4, 1 / 4  # how many are polished, and for how much of the endgame
_POLISH_MEMORY = 60  # the last percent lies along flat ridges, which a short memory forgets
_EARLY_LOOK = 8  # generations between evaluations in the first round
_KICK = 3  # phases drawn anew when a walk on the grid restarts


class Memetic(Refining, Ide):
    """Rounds of IDE in which every trial first climbs on the problem's cheap sketch.

    The first round refines the random population itself. The endgame polishes the best few
    members on the true objective, and then the best one alone.
    """

    STATE = (*Refining.STATE, "shade", "choice", "trials", "finalists")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self._sketch = problem.sketch() if problem.sketch else problem.objective
        self._rounds = max(1, round(self.exploration / _ROUND))
        self.trials: list[Array] = []
        self.finalists = np.zeros(0, int)

    def size(self) -> int:
        """Return the number of members."""
        return self.options.memetic_population

    def explore(self) -> None:
        """Climb one step; at the end of a round, select and propose the next trials."""
        self.climb(self._sketch)
        done = self.generation + 1
        round_ends = done * self._rounds % self.exploration < self._rounds
        if not self.trials and (round_ends or done % _EARLY_LOOK == 0):
            self.replace_parents(*settle(self, self.ascent.phases))
        elif round_ends:
            phases, values = settle(self, self.ascent.phases)
            self.select(Trials(phases, *self.trials[1:]), values)
        if round_ends and done < self.exploration:
            self.trials = list(self.propose())
            self.ascent = Ascent(self.trials[0])

    def polish(self) -> None:
        """Climb one step with the finalists."""
        done = self.generation - self.exploration
        if done == 0:
            self.finalists = np.argsort(-self.values, kind="stable")[:_FINALISTS]
            self.ascent = Ascent(self.members[self.finalists], _POLISH_MEMORY)
        elif done == int(_FINAL_SHARE * self.endgame):
            winner = self.ascent.values.argmax(axis=0, keepdims=True)
            self.finalists = self.finalists[winner]
            self.ascent.keep(winner)
        self.climb(self.problem.objective)
        self.replace_parents(wrap(self.ascent.phases), self.ascent.values, self.finalists)

    def restart(self, parent: int) -> Array:
        """Return IDE's trial for `parent`, with a few phases drawn anew in case all are alike."""
        start: Array = self.propose().phases[parent]
        start[self.rng.integers(len(start), size=_KICK)] = self.rng.uniform(-np.pi, np.pi, _KICK)
        return start
