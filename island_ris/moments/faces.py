"""Stages that are linear in the senders' matrices serve any number of faces alike."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.layout import Pullback


class Stage(Protocol):
    """A function of one face's coefficients."""

    footprint: int
    """The bytes of its largest temporary array for each vector v."""

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        """Take v, (I, N)."""


class ByFace:
    """Adds up a stage for each face, which `build` makes for the senders there: a mask, (K,)."""

    def __init__(self, face: Array, build: Callable[[Array], Stage]) -> None:
        self._stages = {int(each): build(face == each) for each in np.unique(face)}
        self.footprint = max(stage.footprint for stage in self._stages.values())

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        """Take v, (I, F, N)."""
        parts = {face: stage(v[:, face]) for face, stage in self._stages.items()}
        first, *others = (value for value, _ in parts.values())

        def pullback(d_value: Array) -> Array:
            d_v = np.zeros(v.shape, v.dtype)
            for face, (_, pull) in parts.items():
                d_v[:, face] = pull(d_value)
            return d_v

        return sum(others, first), pullback
