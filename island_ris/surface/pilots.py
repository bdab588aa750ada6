"""Which users share a pilot, and sums over them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from island_ris.arrays import Array


@dataclass(frozen=True)
class Pilots:
    """The users' pilots, numbered from 0."""

    index: Array
    """Each user's pilot, (K,)."""
    members: Array
    """(P, K): 1 where a user sends a pilot. In single precision, which widens no product."""

    @classmethod
    def of(cls, labels: Array) -> Self:
        """Number any labels."""
        index = np.unique(labels, return_inverse=True)[1]
        return cls(index, (np.arange(index.max() + 1)[:, None] == index).astype(np.float32))

    def pool(self, values: Array, powers: Array) -> Array:
        """Return Σ_{i∈P} η_i x_i for each pilot, (I, K, ·) -> (I, P, ·)."""
        pooled: Array = (self.members * powers[:, None]) @ values
        return pooled

    def unpool(self, d_pooled: Array, values: Array, powers: Array) -> tuple[Array, Array]:
        """Return the gradients of the real values and of the powers: the pullback of `pool`."""
        spread = d_pooled[:, self.index]
        return spread * powers[..., None], np.vecdot(spread, values)
