"""No search ends below a simple design, such as equal phases."""

from collections.abc import Sequence

import numpy as np

from island_ris.objective.design import Design
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Link

_CLOSE = 0.03  # beyond the fast form's error. An exact value costs up to a tenth of a search


def best_of(link: Link, designs: Sequence[Design]) -> int:
    """Return the place of the best design, and the first in a tie."""
    full = designs[0].powers is None

    def values(accuracy: Accuracy, rows: Sequence[int]) -> list[float]:
        settings, _, powers = map(np.array, zip(*(designs[row] for row in rows), strict=True))
        return list(link.at(accuracy).values(settings, None if full else powers))

    rough = values(Accuracy.FAST, range(len(designs)))
    close = [row for row, x in enumerate(rough) if x >= (1 - _CLOSE - link.tolerance) * max(rough)]
    return close[int(np.argmax(values(link.finest_search, close)))] if len(close) > 1 else close[0]
