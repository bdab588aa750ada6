"""What all searches share: a population, a count of evaluations, migration and saved state."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem
from island_ris.search.state import Names, Stateful

# A population selects on the surrogate for most of its generations. Leaving a larger share to the
# objective costs time, and lets the members move further toward its own peak.
_FINE_SHARE = 0.05
SURROGATE_FROM = 1e-3
"""Whoever asks for a tighter tolerance gets it in every generation."""


class Search(Stateful, ABC):
    """One island's search. Call `start` or `restore`, then `step` for each generation.

    `members`, (I, n), and their `values` are the population; its best value never falls. With
    a grid, a member may lie off the grid, and stands for the grid point nearest to it.

    While `surrogate_generations` are left, the values are those of the surrogate. The population
    is then valued anew, once, which counts as no evaluation since it tries no new point.
    """

    STATE: Names = ("members", "values", "evaluations", "random_state", "surrogate_generations")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        self.problem, self.options, self.rng = problem, options, rng
        self.space = problem.space
        self.members = self.random_points(self.size())
        self.values = np.full(len(self.members), -np.inf)
        self.evaluations, self.surrogate_generations = 0.0, 0

    def size(self) -> int:
        """Return the number of members."""
        return self.options.population

    def start(self) -> None:
        """Evaluate the first population."""
        if self.problem.make_surrogate and self.options.tolerance >= SURROGATE_FROM:
            self.surrogate_generations = int((1 - _FINE_SHARE) * self.options.generations)
        self.values = self.evaluate(self.members)

    def step(self) -> None:
        """Run one generation."""
        self.advance()
        if self.surrogate_generations:
            self.surrogate_generations -= 1
            if not self.surrogate_generations:
                self.values = self.true_values(self.members)

    @abstractmethod
    def advance(self) -> None:
        """Propose, evaluate and select."""

    def adaptation(self) -> tuple[float, float, float]:
        """Return λ and the means of M_F and M_CR, or NaN for a search that has none."""
        return np.nan, np.nan, np.nan

    def best(self, count: int = 1) -> tuple[Array, Array]:
        """Return copies of the best members and their values, best first."""
        order = np.argsort(-self.values, kind="stable")[:count]
        return self.members[order], self.values[order]

    def admit(self, points: Array, values: Array) -> int:
        """Let each newcomer replace the worst member if it is better; count those that do."""
        admitted = 0
        for newcomer, value in zip(points, values, strict=True):
            if value > self.values[worst := self.values.argmin()]:
                self.replace(np.array([worst]), newcomer, value, migrants=True)
                admitted += 1
        return admitted

    def replace_parents(self, trials: Array, values: Array, parents: Array | None = None) -> None:
        """Put each trial in the place of its parent, by default in its own row, if no worse."""
        parents = np.arange(len(values)) if parents is None else parents
        kept = values >= self.values[parents]
        self.replace(parents[kept], trials[kept], values[kept], migrants=False)

    def replace(self, rows: Array, points: Array, values: Array, *, migrants: bool) -> None:
        """Replace some members, by `migrants` or by the island's own work."""
        self.members[rows], self.values[rows] = points, values

    def random_points(self, count: int) -> Array:
        """Draw points to start from."""
        return self.space.random(count, self.rng)

    def evaluate(self, points: Array) -> Array:
        """Return and count the values of a population, on the grid if there is one."""
        self.evaluations += len(points)
        objective = self.problem.surrogate if self.surrogate_generations else self.problem.objective
        return objective.values(self.space.snap(points))

    def true_values(self, points: Array) -> Array:
        """Return the values of points that were counted already, and never on the surrogate."""
        return self.problem.objective.values(self.space.snap(points))

    @property
    def random_state(self) -> Any:
        """The state of the random stream."""
        return self.rng.bit_generator.state

    @random_state.setter
    def random_state(self, state: Any) -> None:
        self.rng.bit_generator.state = state
