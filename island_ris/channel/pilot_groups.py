"""Which users share a pilot, and sums over them."""

from dataclasses import dataclass
from functools import cached_property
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

    @cached_property
    def shared(self) -> Array:
        """(K, K): 1 where two users send the same pilot, and on the diagonal."""
        return self.members[self.index]

    @cached_property
    def others(self) -> Array:
        """(K, K): 1 where another user sends a user's pilot."""
        return self.shared - np.eye(len(self.index), dtype=np.float32)

    @cached_property
    def other_indices(self) -> Array:
        """Those other users, (K, n), and after them any users, so that all rows are as long."""
        return np.argsort(-self.others, axis=1, kind="stable")[:, : int(self.others.sum(1).max())]

    def pool(self, values: Array, powers: Array) -> Array:
        """Return Σ_{i∈P} η_i x_i for each pilot, (I, K, ·) -> (I, P, ·)."""
        pooled: Array = (self.members * powers[:, None]) @ values
        return pooled

    def unpool(self, d_pooled: Array, values: Array, powers: Array) -> tuple[Array, Array]:
        """Return the gradients of the real values and of the powers: the pullback of `pool`."""
        spread = d_pooled[:, self.index]
        return spread * powers[..., None], np.vecdot(spread, values)
