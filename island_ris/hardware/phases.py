"""Blocks of an angle for each group of elements, and moves that keep a surface's beams together."""

import numpy as np

from island_ris.arrays import Array
from island_ris.circle import snap, wrap
from island_ris.hardware.element import Element
from island_ris.search.space import Block

_LEAP = np.pi / 4  # the shortest leap out of a lossy element's dip; a climb makes shorter turns


class PerGroup(Block):
    """An angle for each group of elements, surface by surface. Each surface is a part."""

    def __init__(self, name: str, surfaces: int, groups: int, bits: int = 0) -> None:
        super().__init__(name, surfaces * groups, bits)
        self._shape, self.parts = (surfaces, groups), np.repeat(np.arange(surfaces), groups)

    def splice(
        self, parents: Array, mates: Array, shares: Array, rng: np.random.Generator
    ) -> Array:
        """Give each parent a run of neighbouring angles from its mate.

        Neighbours together form beams, which a crossover angle by angle would tear apart. Only one
        surface is spliced like that, and each other comes whole from either side.
        """
        count, (surfaces, size), shares = len(parents), self._shape, shares[:, None, None]
        run = (np.arange(size) - rng.integers(size, size=(count, surfaces, 1))) % size
        cut = np.arange(surfaces)[:, None] == rng.integers(surfaces, size=(count, 1, 1))
        taken = np.where(cut, run < shares * size, rng.random((count, surfaces, 1)) < shares)
        return np.where(taken.reshape(count, -1), mates, self._turned(parents, rng))

    def pooled(self, squares: Array) -> Array:
        """Give a surface's angles their mean, so that one scale keeps the ratios of their moves."""
        return np.repeat(squares.reshape(self._shape).mean(axis=1), self._shape[1])

    def _turned(self, parents: Array, rng: np.random.Generator) -> Array:
        return parents


class Phases(PerGroup):
    """The phases of elements that follow one law."""

    def __init__(
        self,
        surfaces: int,
        groups: int,
        bits: int = 0,
        element: Element | None = None,
        name: str = "phases",
    ) -> None:
        super().__init__(name, surfaces, groups, bits)
        self._element = element or Element()
        self.sticks = not self._element.constant_amplitude

    def climbing_starts(self, starts: Array, rng: np.random.Generator) -> Array:
        return self._element.starts(starts, rng)

    def best_turns(self, angles: Array, slopes: Array, step: float) -> tuple[Array, Array]:
        return self._element.best_turns(angles, slopes, step)

    def leap(self, angles: Array, slopes: Array) -> Array:
        """Turn far wherever that should gain: an element in its dip has no gradient."""
        turns, gains = self.best_turns(angles, slopes, _LEAP)
        leapt: Array = angles + turns * (gains > 0)
        return leapt

    def blend(self, first: Array, second: Array) -> Array:
        """Return the phases halfway, once each surface of the second is turned to match the first.

        The beams of both then add up, and a climb keeps those that serve best.
        """
        ours, theirs = (np.exp(1j * each).reshape(-1, *self._shape) for each in (first, second))
        theirs *= np.exp(1j * self._if_free(np.angle(np.vecdot(theirs, ours))))[..., None]
        return np.angle(ours + theirs).reshape(first.shape)

    def _turned(self, parents: Array, rng: np.random.Generator) -> Array:
        """Turn each parent by one random angle, since two good vectors share no common offset."""
        offsets = self._if_free(rng.uniform(-np.pi, np.pi, (len(parents), 1)))
        return wrap(parents + snap(offsets, self.bits))

    def _if_free(self, offsets: Array) -> Array:
        """Return offsets for whole surfaces if they change no value, and else zeros."""
        return offsets * self._element.constant_amplitude
