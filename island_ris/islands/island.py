"""One island: a search, and the record of how it went."""

import numpy as np

from island_ris.arrays import Array
from island_ris.search.base import Search, Stateful

RECORD = ("best", "lambda", "scale", "rate", "migrants", "evaluations")
"""The columns of an island's history."""


def history_marks(generations: int, points: int) -> Array:
    """Return at most `points` generations, evenly spread from 0 to the last."""
    return np.linspace(0, generations, min(points, generations + 1)).round().astype(int)


class Island(Stateful):
    """A search whose progress is recorded at the generations in `marks`."""

    STATE = ("search", "history", "admitted")

    def __init__(self, search: Search, marks: Array) -> None:
        self.search, self.admitted = search, 0
        self._rows = {generation: row for row, generation in enumerate(marks.tolist())}
        self.history = np.full((len(marks), len(RECORD)), np.nan)

    def record(self, generation: int) -> None:
        """Fill a row of the history if this generation has one."""
        if (row := self._rows.get(generation)) is not None:
            search = self.search
            best, adaptation = search.values.max(), search.adaptation()
            self.history[row] = best, *adaptation, self.admitted, search.evaluations
