"""No search ends below a simple design: one that gives all elements the same phase."""

from collections.abc import Sequence

import numpy as np

from island_ris.arrays import Array
from island_ris.element import Element, snap
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Link

_CLOSE = 0.03  # beyond the fast form's error. An exact value costs up to a tenth of a search


def with_simple(phases: Array, element: Element, bits: int) -> Array:
    """Return the phases that a search found, and then those of the simple designs, (n, S·N)."""
    simple = snap(np.array(element.simple_phases()), bits)
    return np.vstack([phases, np.outer(simple, np.ones(len(phases)))])


def best_of(link: Link, phases: Array, powers: Sequence[Array | None]) -> int:
    """Return the row of the best design, and the first in a tie."""
    shares = None if powers[0] is None else np.array(powers)
    rough = link.at(Accuracy.FAST).values(phases, shares)
    close = np.flatnonzero(rough >= (1 - _CLOSE - link.tolerance) * rough.max())
    if len(close) == 1:
        return int(close[0])
    finer = link.at(link.finest_search)
    return int(
        close[finer.values(phases[close], None if shares is None else shares[close]).argmax()]
    )
