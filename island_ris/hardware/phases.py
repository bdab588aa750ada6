"""The block of a phase for each element, and the moves that keep a surface's beams together."""

import numpy as np

from island_ris.arrays import Array
from island_ris.circle import snap, wrap
from island_ris.hardware.element import Element
from island_ris.search.space import Block

_LEAP = np.pi / 4  # the shortest leap out of a lossy element's dip; a climb makes shorter turns


class Phases(Block):
    """S·N phases, surface by surface. Each surface is a part."""

    def __init__(
        self, surfaces: int, elements: int, bits: int = 0, element: Element | None = None
    ) -> None:
        super().__init__("phases", surfaces * elements, bits)
        self._shape, self._element = (surfaces, elements), element or Element()
        self.parts = np.repeat(np.arange(surfaces), elements)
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

    def splice(
        self, parents: Array, mates: Array, shares: Array, rng: np.random.Generator
    ) -> Array:
        """Give each parent a run of neighbouring phases from its mate.

        Neighbours together form beams, which a crossover phase by phase would tear apart. The
        parent's own phases all turn by one random angle, since two good vectors share no common
        offset. Only one surface is spliced like that, and each other comes whole from either side.
        """
        count, (surfaces, size), shares = len(parents), self._shape, shares[:, None, None]
        run = (np.arange(size) - rng.integers(size, size=(count, surfaces, 1))) % size
        cut = np.arange(surfaces)[:, None] == rng.integers(surfaces, size=(count, 1, 1))
        taken = np.where(cut, run < shares * size, rng.random((count, surfaces, 1)) < shares)
        offsets = snap(self._if_free(rng.uniform(-np.pi, np.pi, (count, 1))), self.bits)
        return np.where(taken.reshape(count, -1), mates, wrap(parents + offsets))

    def blend(self, first: Array, second: Array) -> Array:
        """Return the phases halfway, once each surface of the second is turned to match the first.

        The beams of both then add up, and a climb keeps those that serve best.
        """
        ours, theirs = (np.exp(1j * each).reshape(-1, *self._shape) for each in (first, second))
        theirs *= np.exp(1j * self._if_free(np.angle(np.vecdot(theirs, ours))))[..., None]
        return np.angle(ours + theirs).reshape(first.shape)

    def pooled(self, squares: Array) -> Array:
        """Give a surface's phases their mean, so that one scale keeps the ratios of their moves."""
        return np.repeat(squares.reshape(self._shape).mean(axis=1), self._shape[1])

    def _if_free(self, offsets: Array) -> Array:
        """Return offsets for whole surfaces if they change no value, and else zeros."""
        return offsets * self._element.constant_amplitude
