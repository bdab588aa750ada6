"""Tabu search on a grid, steered by the gradient.

From its slope, an angle foretells what turning it by one level would gain. So one gradient ranks
every move of every angle, where trying them would take one evaluation each. Two moves interact
little in different parts, or far apart in a large one, so all such *groups* move at once.
"""

import math
from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array
from island_ris.search.space import Space
from island_ris.search.state import Stateful

ValuesAndSlopes = Callable[[Array], tuple[Array, Array]]

_TENURE = 8  # the most steps for which a turned angle stays put: longer leaves a peak further
_GROUP = 256  # the most angles of a group: smaller groups walk faster, and their moves clash more


class Walkers(Stateful):
    """Walkers that always take the most promising move, even downhill, but not soon back again.

    Each remembers the best point of its walk, in `best`, and its value in `records`.
    """

    STATE = ("points", "slopes", "best", "records", "barred")

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space, self._rng, self._discrete = space, rng, np.flatnonzero(space.spacing)
        parts = space.parts[self._discrete]
        self.groups = [
            group
            for part in (np.flatnonzero(parts == number) for number in np.unique(parts))
            for group in np.array_split(part, math.ceil(len(part) / _GROUP))
        ]
        """Of the discrete angles, by their places among those."""
        self.points = self.best = np.zeros((0, space.size))
        self.slopes = np.zeros((0, space.size), complex)
        self.records = np.zeros(0)
        self.barred = np.zeros((0, len(parts)), int)

    def start(self, points: Array, objective: ValuesAndSlopes) -> None:
        """Begin new walks."""
        self.points = self._space.snap(points)
        self.records, self.slopes = objective(self.points)
        self.best = self.points.copy()
        self.barred = np.zeros((len(points), len(self._discrete)), int)

    def step(self, objective: ValuesAndSlopes, *, singly: bool) -> None:
        """Turn an angle in each group of each walker as it foretells, or `singly` one in all."""
        discrete, rows = self._discrete, np.arange(len(self.points))[:, None]
        turns, gains = self._space.best_turns(self.points, self.slopes)
        gains = np.where(self.barred > 0, -np.inf, gains[:, discrete])
        groups = [np.arange(len(discrete))] if singly else self.groups
        chosen = np.column_stack([group[gains[:, group].argmax(axis=1)] for group in groups])
        self.points[rows, discrete[chosen]] += turns[rows, discrete[chosen]]
        self.points = self._space.snap(self.points)
        values, self.slopes = objective(self.points)
        self.barred -= 1
        longest = min(len(groups[0]) // 2, _TENURE)
        self.barred[rows, chosen] = self._rng.integers(min(2, longest), longest + 1, chosen.shape)
        better = values > self.records
        self.best[better], self.records[better] = self.points[better], values[better]
