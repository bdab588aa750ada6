"""Tabu search among discrete phases, steered by the gradient.

Turning element n by Δ changes the objective by about g_n sin Δ − r_n (1 − cos Δ), plus a term that
is nearly the same for all n, where r_n + j g_n is its complex slope. So one gradient ranks every
move of every element, where trying them would take one evaluation each.
"""

from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array
from island_ris.search.base import Stateful
from island_ris.search.problem import Problem

Slopes = Callable[[Array], tuple[Array, Array]]

_TENURE = 8  # the most steps for which an element that was turned stays put


class Walkers(Stateful):
    """Walkers that always take the most promising move, even downhill, but not soon back again.

    Each remembers the best point of its walk, in `best`, and its value in `records`.
    """

    STATE = ("points", "slopes", "best", "records", "barred")

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self.points = self.best = np.zeros((0, problem.size))
        self.slopes = np.zeros((0, problem.size), complex)
        self.records = np.zeros(0)
        self.barred = np.zeros((0, problem.elements), int)

    def start(self, points: Array, objective: Slopes) -> None:
        """Begin new walks."""
        self.points = self._problem.snap(points)
        self.records, self.slopes = objective(self.points)
        self.best = self.points.copy()
        self.barred = np.zeros((len(points), self._problem.elements), int)

    def step(self, objective: Slopes) -> None:
        """Turn one element of each walker by one level."""
        elements, rows = self._problem.elements, np.arange(len(self.points))
        spacing, slopes = 2 * np.pi / 2**self._problem.bits, self.slopes[:, :elements]
        gains = abs(slopes.imag) * np.sin(spacing) - slopes.real * (1 - np.cos(spacing))
        chosen = np.where(self.barred > 0, -np.inf, gains).argmax(axis=1)
        self.points[rows, chosen] += np.copysign(spacing, slopes.imag[rows, chosen])
        self.points = self._problem.snap(self.points)
        values, self.slopes = objective(self.points)
        self.barred -= 1
        longest = min(elements // 2, _TENURE)
        self.barred[rows, chosen] = self._rng.integers(min(2, longest), longest + 1, len(rows))
        better = values > self.records
        self.best[better], self.records[better] = self.points[better], values[better]
