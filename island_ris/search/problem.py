"""What a search is given: an objective over angles, and the grid that the phases must lie on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from island_ris.arrays import Array
from island_ris.element import Element, snap

GRADIENT_COST = 3
"""A value with its gradient counts as this many evaluations, which is about what it costs."""


class Objective(Protocol):
    """A function to maximise, of period 2π in each angle."""

    def values(self, points: Array) -> Array:
        """Evaluate a population, (I, n) -> (I,)."""

    def slopes(self, points: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Evaluate a population with its slopes, (I,) and (I, n), as `Element` defines them.

        Their imaginary part is the gradient. A non-smooth objective is smoothed, the less the
        higher `sharpness` is.
        """


@dataclass(frozen=True)
class Problem:
    """An objective over `elements` phases of `bits` bits each, or continuous ones if 0."""

    objective: Objective
    elements: int
    bits: int = 0
    make_surrogate: Callable[[], Objective] | None = None
    """Returns a cheaper objective with nearly the same peaks, if there is one."""
    powers: int = 0
    """Further angles after the phases. They lie on no grid, and are best started near 0."""
    surfaces: int = 1
    """The phases fall into this many equal runs."""
    smooth: bool = True
    """Whether the objective's gradient is continuous."""
    element: Element = field(default_factory=Element)
    long_climbs: bool = False
    """Whether a climb follows a winding ridge for hundreds of steps before it nears its peak."""
    make_draft: Callable[[], Objective] | None = None
    """Returns one between the surrogate and the objective, in cost and in accuracy."""
    guide: "Problem | None" = None
    """If the objective is a mean over fixed draws: a closed form whose peaks are good starts."""
    noisy_slopes: Callable[[int, Array, Array], tuple[Array, Array]] | None = None
    """With a guide: takes a number that names fresh draws, a point, and what it remembers from the
    step before. It returns the slopes on those draws, and what to remember now."""

    @property
    def size(self) -> int:
        """The length of a point."""
        return self.elements + self.powers

    @property
    def plain(self) -> bool:
        """Whether the objective is smooth, and over continuous phases alone."""
        return self.smooth and not (self.powers or self.bits)

    @property
    def one_long_climb(self) -> bool:
        """Whether the time is best spent on one long round, whose winner goes all the way."""
        return self.plain and self.long_climbs

    @property
    def separable(self) -> bool:
        """Whether several surfaces each have peaks of their own, which short climbs tell apart."""
        return self.plain and self.surfaces > 1 and not self.long_climbs

    @property
    def surface_of_angle(self) -> Array:
        """The surface of each phase, and then numbers of no surface for any powers."""
        return np.arange(self.size) // (self.elements // self.surfaces)

    @cached_property
    def surrogate(self) -> Objective:
        """The cheaper objective, or else the objective itself."""
        return self.make_surrogate() if self.make_surrogate else self.objective

    @cached_property
    def draft(self) -> Objective:
        """The objective in between, or else the objective itself."""
        return self.make_draft() if self.make_draft else self.objective

    def snap(self, points: Array) -> Array:
        """Return the nearest allowed points."""
        if not (self.bits and self.powers):
            return snap(points, self.bits)
        phases, powers = np.split(points, [self.elements], axis=-1)
        return np.concatenate([snap(phases, self.bits), powers], axis=-1)
