"""The common frame of the searches that follow the gradient."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from island_ris.arrays import Array
from island_ris.search.ascent import Ascent
from island_ris.search.base import Search
from island_ris.search.grid import GridWalk
from island_ris.search.options import SearchOptions
from island_ris.search.problem import GRADIENT_COST, Objective, Problem

_ENDGAME_SHARE = 0.4
_ENOUGH_EXPLORATION, _LONGEST_POLISH = 80, 120  # in generations


class Refining(Search):
    """A search that explores with continuous phases and ends by improving what it found.

    With discrete phases the endgame is a walk on the grid.
    """

    STATE: ClassVar[tuple[str, ...]] = (*Search.STATE, "ascent", "walk", "generation")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.ascent, self.walk = Ascent(self.members), GridWalk(self, self.restart)
        self.generation = 0
        self.endgame = int(_ENDGAME_SHARE * options.generations)
        if not problem.bits:
            spare = options.generations - _ENOUGH_EXPLORATION
            self.endgame = min(max(self.endgame, spare), _LONGEST_POLISH)
        self.exploration = options.generations - self.endgame

    def step(self) -> None:
        """Run one generation."""
        if self.generation < self.exploration:
            self.explore()
        elif self.problem.bits:
            self.walk.step()
        else:
            self.polish()
        self.generation += 1

    @abstractmethod
    def explore(self) -> None:
        """Run one generation before the endgame."""

    @abstractmethod
    def polish(self) -> None:
        """Run one generation of the endgame, with continuous phases."""

    @abstractmethod
    def restart(self, parent: int) -> Array:
        """Return a new start for a walk on the grid that will challenge member `parent`."""

    def climb(self, objective: Objective) -> None:
        """Take and count one L-BFGS step for each climber."""
        self.evaluations += GRADIENT_COST * len(self.ascent.phases)
        self.ascent.step(objective.values_and_gradients)

    def admit(self, phases: Array, values: Array) -> int:
        """Admit migrants, but no second copy of a member: the population is too small for that."""
        new = ~np.isin(values, self.values)
        return super().admit(phases[new], values[new])
