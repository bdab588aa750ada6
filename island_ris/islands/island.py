"""One island: a search, and the record of how it went."""

import numpy as np

from island_ris.arrays import Array
from island_ris.search.base import Search
from island_ris.search.state import Stateful

RECORD = ("best", "lambda", "scale", "rate", "migrants", "evaluations")
"""The columns of an island's history."""
_BATCH = 32  # vectors valued in one call: as cheap for each as any larger population


def history_marks(generations: int, points: int) -> Array:
    """Return at most `points` generations, evenly spread from 0 to the last."""
    return np.linspace(0, generations, min(points, generations + 1)).round().astype(int)


class Island(Stateful):
    """A search whose progress is recorded at the generations in `marks`.

    A value from the surrogate is never recorded. The best vector waits in `unvalued` instead, until
    a batch of them is valued on the true objective.
    """

    STATE = ("search", "history", "admitted", "unvalued")

    def __init__(self, search: Search, marks: Array) -> None:
        self.search, self.admitted = search, 0
        self._rows = {generation: row for row, generation in enumerate(marks.tolist())}
        self.history = np.full((len(marks), len(RECORD)), np.nan)
        self.unvalued = search.members[:0]

    def record(self, generation: int) -> None:
        """Fill a row of the history if this generation has one."""
        if (row := self._rows.get(generation)) is None:
            return
        search, best = self.search, self.history[: row + 1, 0]
        counts = self.admitted, round(search.evaluations * search.problem.drops)
        self.history[row] = search.values.max(), *search.adaptation(), *counts
        if waiting := bool(search.surrogate_generations):
            self.unvalued = np.vstack([self.unvalued, search.best()[0]])
        if len(self.unvalued) >= (_BATCH if waiting else 1):
            end = row + waiting
            best[end - len(self.unvalued) : end] = search.true_values(self.unvalued)
            self.unvalued = self.unvalued[:0]
        if row == len(self.history) - 1:
            # The surrogate may have given up a better vector. Claim none that was not kept.
            best[::-1] = np.minimum.accumulate(best[::-1])
