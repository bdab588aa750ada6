"""What all searches share: a population, a count of evaluations, migration and saved state."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from island_ris.arrays import Array
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem

State = dict[str, Any]
"""A tree of arrays and plain numbers."""

_FINE_SHARE = 0.05  # of the generations, the last, in which a population is on the true objective
_ROUGH_FROM = 1e-3  # a tighter tolerance holds in every generation


class Stateful:
    """An object whose future depends only on the attributes that its `STATE` names."""

    STATE: ClassVar[tuple[str, ...]]

    def snapshot(self) -> State:
        """Return the state. It shares its arrays, so store it before the next step."""
        values = {name: getattr(self, name) for name in self.STATE}
        return {k: v.snapshot() if isinstance(v, Stateful) else v for k, v in values.items()}

    def restore(self, state: State) -> None:
        """Continue from a snapshot. What an earlier release did not save keeps its first value."""
        for name in filter(state.__contains__, self.STATE):
            if isinstance(part := getattr(self, name), Stateful):
                part.restore(state[name])
            else:
                setattr(self, name, state[name])


class Search(Stateful, ABC):
    """One island's search. Call `start` or `restore`, then `step` for each generation.

    `members`, (I, N), and their `values` are the population; its best value never falls. With
    discrete phases a member may lie off the grid, and stands for the grid point nearest to it.

    While `rough_generations` are left, the values are those of the problem's sketch. The population
    is then valued anew, once, which counts as no evaluation since it tries no new point.
    """

    STATE: ClassVar[tuple[str, ...]] = (
        "members",
        "values",
        "evaluations",
        "random_state",
        "rough_generations",
    )

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        self.problem, self.options, self.rng = problem, options, rng
        self.members = self.random_phases(self.size())
        self.values = np.full(len(self.members), -np.inf)
        self.evaluations = self.rough_generations = 0

    def size(self) -> int:
        """Return the number of members."""
        return self.options.population

    def start(self) -> None:
        """Evaluate the first population."""
        if self.problem.sketch and self.options.tolerance >= _ROUGH_FROM:
            self.rough_generations = int((1 - _FINE_SHARE) * self.options.generations)
        self.values = self.evaluate(self.members)

    def step(self) -> None:
        """Run one generation."""
        self.advance()
        if self.rough_generations:
            self.rough_generations -= 1
            if not self.rough_generations:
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

    def admit(self, phases: Array, values: Array) -> int:
        """Let each newcomer replace the worst member if it is better; count those that do."""
        admitted = 0
        for newcomer, value in zip(phases, values, strict=True):
            if value > self.values[worst := self.values.argmin()]:
                self.members[worst], self.values[worst] = newcomer, value
                admitted += 1
        return admitted

    def replace_parents(self, trials: Array, values: Array, parents: Array | None = None) -> None:
        """Put each trial in the place of its parent, by default in its own row, if no worse."""
        parents = np.arange(len(values)) if parents is None else parents
        kept = values >= self.values[parents]
        self.members[parents[kept]], self.values[parents[kept]] = trials[kept], values[kept]

    def random_phases(self, count: int) -> Array:
        """Draw uniform phase vectors, with any powers in the upper part of their range."""
        points = self.rng.uniform(-np.pi, np.pi, (count, self.problem.size))
        points[:, self.problem.elements :] /= 2
        return points

    def evaluate(self, phases: Array) -> Array:
        """Return and count the values of a population, on the grid if there is one."""
        self.evaluations += len(phases)
        objective = self.problem.rough if self.rough_generations else self.problem.objective
        return objective.values(self.problem.snap(phases))

    def true_values(self, phases: Array) -> Array:
        """Return the values of points that were counted already, and never on the sketch."""
        return self.problem.objective.values(self.problem.snap(phases))

    @property
    def random_state(self) -> Any:
        """The state of the random stream."""
        return self.rng.bit_generator.state

    @random_state.setter
    def random_state(self, state: Any) -> None:
        self.rng.bit_generator.state = state
