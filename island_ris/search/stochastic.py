"""Gradient searches on an objective that can only be sampled: over fading, or over drops of users.

Climbing on fixed draws would fit their noise. So Adam climbs on fresh ones for each step. Discrete
angles are fixed a few at a time, while the others adapt to them. One bit is too coarse for that,
so there the slopes are taken on the grid, and add up to flips.
"""

from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.circle import wrap
from island_ris.search.base import Search
from island_ris.search.options import SearchOptions
from island_ris.search.problem import GRADIENT_COST, Problem
from island_ris.search.state import Names

_PACE = 2  # steps in a generation, of the guide's search and of Adam
# The first stride in radians, which falls to 0. Where the peak is far from the guide's,
# half of it ends 1.5% lower, and twice it 2% lower.
_STRIDE = 0.5
_FLIP_STRIDE = 0.3  # likewise for a leaning from −1 to 1: a flip takes several steps that agree
_MOMENTUM, _MEMORY = 0.9, 0.99  # Adam's β1, as published, and a β2 that suits some hundred steps
_FREE_SHARE = 0.35  # of the steps keep discrete angles continuous, to find the neighbourhood first
_LOOK = 34  # generations between valuations. Each costs several steps, and lets progress show


class Adam(Search):
    """A climb from a random start. Its one member is the best point so far, on the objective."""

    _CLIMBER = ("point", "mean", "square", "fixed", "remembered")
    STATE: Names = (*Search.STATE, "generation", "looked", *_CLIMBER)

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.generation, self.looked, self._begins = 0, 0, 0
        self.point, self.mean, self.square = np.zeros((3, self.space.size))
        self.fixed, self.remembered = np.zeros(self.space.size, bool), np.zeros(1)

    def size(self) -> int:
        return 1

    def start(self) -> None:
        drawn = self.space.map(lambda block, x: block.climbing_starts(x, self.rng), self.members)
        self._start_from(self.space.named(drawn[0]))

    def advance(self) -> None:
        """Run one generation."""
        done, steps = self.generation + 1, _PACE * (self.options.generations - self._begins)
        for step in range(_PACE):
            self._step(_PACE * (self.generation - self._begins) + step + 1, steps)
        if (self.options.generations - done) % _LOOK == 0:
            self._offer(self.point)
        self.generation = done

    def admit(self, points: Array, values: Array) -> int:
        """Admit migrants. A better one takes the climber's place too, unless that has moved on."""
        admitted, since_look = super().admit(points, values), self.generation - self.looked
        if admitted and since_look < self.options.migration_interval and not self.space.bits:
            self.point = self.members[0].copy()
        return admitted

    def _start_from(self, found: dict[str, Array]) -> None:
        """Put the climber on these blocks' angles, but for the blocks that begin anew."""
        self.point = self.space.map(
            lambda b: found[b.name] if b.restart is None else np.full(b.size, b.restart)
        )
        self._offer(self.point)

    def _offer(self, point: Array) -> None:
        points = self.space.snap(wrap(point[None]))
        self.replace_parents(points, self.evaluate(points))
        self.looked = self.generation + 1

    def _step(self, number: int, steps: int) -> None:
        """Climb on fresh draws. Where there is a grid, the later steps lead onto it."""
        space, left = self.space, 1 - (number - 1) / steps
        settled = (number / steps - _FREE_SHARE) / (1 - _FREE_SHARE) if space.bits else 0
        flipping = space.bits == 1 and settled > 0
        assert self.problem.noisy_slopes
        key, at = int(self.rng.integers(2**62)), space.snap(self.point) if flipping else self.point
        slopes, self.remembered = self.problem.noisy_slopes(key, at, self.remembered)
        self.evaluations += GRADIENT_COST * self.problem.batch / self.problem.drops

        strides = _STRIDE * left * space.units
        moved = self.point + strides * self._adam(slopes.imag, number) * ~self.fixed
        if flipping:
            moved = np.where(space.spacing, self._leaned(at, slopes, _FLIP_STRIDE * left), moved)
        self.point = moved
        if space.bits > 1:
            self._fix(settled)

    def _adam(self, gradient: Array, number: int) -> Array:
        """Return the direction of Kingma and Ba's Adam, whose entries are about 1 or less."""
        self.mean = _MOMENTUM * self.mean + (1 - _MOMENTUM) * gradient
        self.square = _MEMORY * self.square + (1 - _MEMORY) * self._pooled(gradient**2)
        mean, square = self.mean / (1 - _MOMENTUM**number), self.square / (1 - _MEMORY**number)
        return ratio(mean, np.sqrt(square))

    def _pooled(self, squares: Array) -> Array:
        return self.space.map(lambda block, x: block.pooled(x), squares)

    def _leaned(self, at: Array, slopes: Array, stride: float) -> Array:
        """With one bit, cos θ is how far an angle leans to 0. Move it by a flip's gain."""
        gains = self.space.best_turns(at, slopes)[1]
        pull = ratio(gains, np.sqrt(self._pooled(gains**2)))
        leaned: Array = np.arccos((np.cos(self.point) - np.cos(at) * stride * pull).clip(-1, 1))
        return leaned

    def _fix(self, share: float) -> None:
        """Put this share of the discrete angles on the grid for good, the nearest first."""
        discrete, snapped = np.flatnonzero(self.space.spacing), self.space.snap(self.point)
        gaps = np.where(self.fixed, -1, abs(wrap(snapped - self.point)))[discrete]
        nearest = discrete[np.argsort(gaps, kind="stable")]
        self.fixed[nearest[: max(0, round(share * len(discrete)))]] = True
        self.point = np.where(self.fixed, snapped, self.point)


class Stochastic(Adam):
    """Half the generations go to the usual search on a closed form. Adam climbs from its peak."""

    STATE = (*Adam.STATE, "guided", "start_point")

    def __init__(
        self, kind: type[Search], problem: Problem, options: SearchOptions, rng: np.random.Generator
    ) -> None:
        assert problem.guide
        self.guided = kind(problem.guide, options, rng)  # as it would run alone
        super().__init__(problem, options, rng.spawn(1)[0])
        self._begins, self.start_point = options.generations // _PACE, self.point.copy()
        self._restarted = self.space.spread(lambda block: block.restart is not None)

    def start(self) -> None:
        self._guide(self.guided.start)
        self._take_over()

    def advance(self) -> None:
        """Run one generation of either half."""
        if self._guiding:
            for _ in range(_PACE):
                self._guide(self.guided.step)
            if (self._begins - self.generation - 1) % _LOOK == 0:
                self._take_over()
            self.generation += 1
            return
        super().advance()
        if self.generation == self.options.generations and self._restarted.any():
            self._offer(np.where(self._restarted, self.point, self.start_point))

    def adaptation(self) -> tuple[float, float, float]:
        return self.guided.adaptation()

    def best(self, count: int = 1) -> tuple[Array, Array]:
        """Return what migrates: in the first half, the best of the guide's search."""
        return self.guided.best(count) if self._guiding else super().best(count)

    def admit(self, points: Array, values: Array) -> int:
        admit = self.guided.admit if self._guiding else super().admit
        return admit(points, values)

    @property
    def _guiding(self) -> bool:
        return self.generation < self._begins

    def _guide(self, work: Callable[[], None]) -> None:
        before = self.guided.evaluations
        work()
        self.evaluations += self.guided.evaluations - before

    def _take_over(self) -> None:
        self._start_from(self.guided.space.named(self.guided.best()[0][0]))
        self.start_point = self.point.copy()
