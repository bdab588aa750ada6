"""What a search is given: an objective, and the space of its points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from island_ris.arrays import Array
from island_ris.search.space import Space

GRADIENT_COST = 3
"""A value with its gradient counts as this many evaluations, which is about what it costs."""


class Objective(Protocol):
    """A function to maximise, of period 2π in each angle."""

    def values(self, points: Array) -> Array:
        """Evaluate a population, (I, n) -> (I,)."""

    def slopes(self, points: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Evaluate a population with its slopes, (I,) and (I, n), as `Block` defines them.

        Their imaginary part is the gradient. A non-smooth objective is smoothed, the less the
        higher `sharpness` is.
        """


@dataclass(frozen=True)
class Problem:
    """An objective over the points of a space."""

    objective: Objective
    space: Space
    make_surrogate: Callable[[], Objective] | None = None
    """Returns a cheaper objective with nearly the same peaks, if there is one."""
    smooth: bool = True
    """Whether the objective's gradient is continuous."""
    long_climbs: bool = False
    """Whether a climb follows a winding ridge for hundreds of steps before it nears its peak."""
    further_rounds: int = 0
    """Rounds of new starts that always pay, since the surrogate costs little beside the rest."""
    make_draft: Callable[[], Objective] | None = None
    """Returns one between the surrogate and the objective, in cost and in accuracy."""
    guide: "Problem | None" = None
    """If the objective is a mean over fixed draws: a closed form whose peaks are good starts."""
    noisy_slopes: Callable[[int, Array, Array], tuple[Array, Array]] | None = None
    """For a stochastic climb: takes a number that names fresh draws, a point, and what it remembers
    from the step before. It returns the slopes on those draws, and what to remember now."""
    resampled: Callable[[int], Objective] | None = None
    """With a guide: returns the objective on the few draws that such a number names."""
    drops: int = 1
    """Over which the objective is a mean. Each counts as an evaluation."""
    batch: int = 1
    """Those of them that `noisy_slopes` visits."""

    @property
    def mixed(self) -> bool:
        """Whether one of its blocks makes a climb slow."""
        return any(block.slow for block in self.space.blocks)

    @property
    def plain(self) -> bool:
        """Whether the objective is smooth, and over continuous blocks that climb well."""
        return self.smooth and not (self.mixed or self.space.bits)

    @property
    def separable(self) -> bool:
        """Whether several parts each have peaks of their own, which short climbs tell apart."""
        return self.plain and self.space.part_count > 1 and not self.long_climbs

    @cached_property
    def surrogate(self) -> Objective:
        """The cheaper objective, or else the objective itself."""
        return self.make_surrogate() if self.make_surrogate else self.objective

    @cached_property
    def draft(self) -> Objective:
        """The objective in between, or else the objective itself."""
        return self.make_draft() if self.make_draft else self.objective
