"""What a search is given: an objective over angles, and the grid that the phases must lie on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from island_ris.arrays import Array

GRADIENT_COST = 3
"""A value with its gradient counts as this many evaluations, which is about what it costs."""


class Objective(Protocol):
    """A function to maximise, of period 2π in each angle."""

    def values(self, points: Array) -> Array:
        """Evaluate a population, (I, n) -> (I,)."""

    def slopes(self, points: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Evaluate a population with its complex slopes, (I,) and (I, n).

        The imaginary part is the gradient. The real part is the derivative along the modulus of
        e^{jθ}, which tells what a large turn of one element would do. An objective with corners
        rounds them off, the less the higher `sharpness` is.
        """


@dataclass(frozen=True)
class Problem:
    """An objective over `elements` phases of `bits` bits each, or continuous ones if 0."""

    objective: Objective
    elements: int
    bits: int = 0
    sketch: Callable[[], Objective] | None = None
    """Returns a cheaper objective with nearly the same peaks, if there is one."""
    powers: int = 0
    """Further angles after the phases. They lie on no grid, and are best started near 0."""
    surfaces: int = 1
    """The phases fall into this many equal runs, each of which may be turned as a whole."""
    cornered: bool = False
    """Whether the objective has corners."""

    @property
    def size(self) -> int:
        """The length of a point."""
        return self.elements + self.powers

    @cached_property
    def rough(self) -> Objective:
        """The sketch, or else the objective itself."""
        return self.sketch() if self.sketch else self.objective

    def snap(self, points: Array) -> Array:
        """Return the nearest allowed points."""
        if not (self.bits and self.powers):
            return snap(points, self.bits)
        phases, powers = np.split(points, [self.elements], axis=-1)
        return np.concatenate([snap(phases, self.bits), powers], axis=-1)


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
