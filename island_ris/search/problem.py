"""What a search is given: an objective over phases, and the grid that they must lie on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from island_ris.arrays import Array

GRADIENT_COST = 3
"""A value with its gradient counts as this many evaluations, which is about what it costs."""


class Objective(Protocol):
    """A smooth function to maximise, of period 2π in each phase."""

    def values(self, phases: Array) -> Array:
        """Evaluate a population, (I, N) -> (I,)."""

    def values_and_gradients(self, phases: Array) -> tuple[Array, Array]:
        """Evaluate a population with its gradients, (I,) and (I, N)."""


@dataclass(frozen=True)
class Problem:
    """An objective over `elements` phases of `bits` bits each, or continuous ones if 0."""

    objective: Objective
    elements: int
    bits: int = 0
    sketch: Callable[[], Objective] | None = None
    """Returns a cheaper objective with nearly the same peaks, if there is one."""


def wrap(phases: Array) -> Array:
    """Return the same angles in [−π, π]."""
    wrapped: Array = phases - 2 * np.pi * np.rint(phases / (2 * np.pi))
    return wrapped


def snap(phases: Array, bits: int) -> Array:
    """Round to the nearest of the 2^bits multiples of 2π/2^bits in [−π, π); 0 bits keeps them."""
    if not bits:
        return phases
    levels = 2**bits
    index = (np.rint(phases * (levels / (2 * np.pi))) + levels // 2) % levels - levels // 2
    snapped: Array = index * (2 * np.pi / levels)
    return snapped
