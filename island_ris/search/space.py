"""A point is a row of angles, made of named blocks. Each owns its start, its grid and its moves."""

from collections.abc import Callable
from copy import deepcopy
from itertools import accumulate, pairwise

import numpy as np

from island_ris.arrays import Array
from island_ris.circle import snap


class Block:
    """`size` angles of `bits` bits each, or continuous ones if 0. A subclass may know better moves.

    Each angle's *slope* has the gradient for its imaginary part. The real part is the block's own.
    """

    restart: float | None = None
    """The angle to begin anew from, if what suits one objective would not suit another."""
    sticks = False
    """Whether angles can stick where they have no gradient, so that a `leap` is worth a trial."""

    rounds = False
    """Whether `snap` moves angles that have no bits. Climbs then follow a relaxation."""
    further_rounds = 0
    """Those of climbs that its peaks call for, even where the trials of one round agree."""
    waits = False
    """Whether a new climb should first move the other angles alone."""
    slow = False
    """Whether its angles' unlike scales make a climb take several times the steps."""

    def __init__(self, name: str, size: int, bits: int = 0) -> None:
        self.name, self.size, self.bits = name, size, bits
        self.parts: Array = np.full(size, -1)
        """Each angle's part, from 0, or −1 for none. Parts interact little."""
        self.units: Array = np.ones(size)
        """The move of each angle that bends the objective about as much as 1 rad of a phase."""

    def snap(self, angles: Array) -> Array:
        """Return the nearest allowed angles."""
        return snap(angles, self.bits)

    def starts(self, uniform: Array) -> Array:
        """Turn rows of uniform angles into a first population."""
        return uniform

    def climbing_starts(self, starts: Array, rng: np.random.Generator) -> Array:
        """Turn such `starts` into those of climbs."""
        return starts

    def best_turns(self, angles: Array, slopes: Array, step: float) -> tuple[Array, Array]:
        """Return each angle's best turn by whole steps, and what that alone should gain."""
        return np.copysign(step, slopes.imag), step * abs(slopes.imag)

    def leap(self, angles: Array, slopes: Array) -> Array:
        """Return the angles with those freed that stick."""
        return angles

    def splice(
        self, parents: Array, mates: Array, shares: Array, rng: np.random.Generator
    ) -> Array:
        """Return children that take about their row's share from the mate, or else all."""
        return mates

    def blend(self, first: Array, second: Array) -> Array:
        """Return angles between two rows, or else the first."""
        return first

    def pooled(self, squares: Array) -> Array:
        """Average one point's squared gradients over the angles that should share a scale."""
        return squares


class Space:
    """Blocks side by side."""

    def __init__(self, *blocks: Block) -> None:
        self.blocks, ends = blocks, [0, *accumulate(block.size for block in blocks)]
        self.size, self._places = ends[-1], [slice(*each) for each in pairwise(ends)]
        self.bits = max(block.bits for block in blocks)
        self.rounds = any(block.rounds or block.bits for block in blocks)
        self.parts = np.concatenate([block.parts for block in blocks])
        self.units = np.concatenate([block.units for block in blocks])
        self.waiting = self.spread(lambda block: block.waits)
        self.part_count = max(1, int(self.parts.max(initial=0)) + 1)
        self.spacing = self.spread(lambda block: 2 * np.pi / 2**block.bits if block.bits else 0)
        """Of each angle's grid, or 0 if it has none."""

    def spread(self, value: Callable[[Block], float]) -> Array:
        """Give each angle its block's value, (size,)."""
        return np.concatenate([np.full(block.size, value(block)) for block in self.blocks])

    def map(self, move: Callable[..., Array], *points: Array) -> Array:
        """Call `move` with each block and its angles of all `points`, and join what it returns."""
        each = zip(self.blocks, self._places, strict=True)
        return np.concatenate(
            [move(block, *(x[..., at] for x in points)) for block, at in each], -1
        )

    def named(self, points: Array) -> dict[str, Array]:
        """Take points apart."""
        return {b.name: points[..., at] for b, at in zip(self.blocks, self._places, strict=True)}

    def random(self, count: int, rng: np.random.Generator) -> Array:
        """Draw a first population."""
        uniform = rng.uniform(-np.pi, np.pi, (count, self.size))
        return self.map(lambda block, x: block.starts(x), uniform)

    def snap(self, points: Array) -> Array:
        """Return the nearest allowed points."""
        return self.map(lambda block, x: block.snap(x), points) if self.rounds else points

    def best_turns(self, points: Array, slopes: Array) -> tuple[Array, Array]:
        """Return each angle's best move on its grid, and the gain. With no grid, both are 0."""

        def of_block(block: Block, angles: Array, slopes: Array) -> Array:
            if not block.bits:
                return np.zeros((2, *angles.shape))
            return np.stack(block.best_turns(angles, slopes, 2 * np.pi / 2**block.bits))

        turns, gains = self.map(of_block, points, slopes)
        return turns, gains

    def splice(
        self, parents: Array, mates: Array, shares: Array, rng: np.random.Generator
    ) -> Array:
        """Cross over, with about each row's share from the mate.

        All blocks draw the same numbers, so that the angles of one element stay together.
        """
        streams = iter([rng, *(deepcopy(rng) for _ in self.blocks[1:])])
        return self.map(lambda b, x, y: b.splice(x, y, shares, next(streams)), parents, mates)
