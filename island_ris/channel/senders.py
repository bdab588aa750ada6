"""Whoever sends through the surfaces, and sums over those who share a pilot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.guests import NO_PILOT, Guest


@dataclass(frozen=True)
class Senders:
    """One for each row of the statistics' matrices: the users, and then any guests.

    Those with no pilot form a group that no AP estimates: their Ψ⁻¹ is 0. Masks are in single
    precision, which widens no product.
    """

    pilot: Array
    """Each one's pilot, numbered from 0, (K,)."""
    piloted: Array
    """1 if it really sends that pilot, (K,)."""
    before: Array
    """1 where it is before a face of a surface, (F, S, K). Face 0 is the front."""
    power: Array
    """Its data power η unless a design sets one, (K,)."""
    users: int
    """How many are users. The others, who come last, are guests."""
    pilots: int
    """P."""

    @classmethod
    def of(cls, labels: Array, before: Array, guests: Sequence[Guest] = ()) -> Self:
        """Take the users' labels of pilots and their faces. Guests are before the front."""
        own = np.unique(labels, return_inverse=True)[1]
        pilots = np.array([*own, *(guest.pilot for guest in guests)])
        power = np.array([*np.ones(len(own)), *(guest.power for guest in guests)])
        before = np.pad(before.astype(np.float32), [(0, 0), (0, 0), (0, len(guests))])
        before[0, :, len(own) :] = 1
        index, piloted = np.unique(pilots, return_inverse=True)[1], pilots != NO_PILOT
        return cls(index, piloted.astype(np.float32), before, power, len(own), index.max() + 1)

    @property
    def guests(self) -> int:
        """How many are no users."""
        return len(self.pilot) - self.users

    @cached_property
    def combining(self) -> "Senders":
        """The users alone, among the same pilots. No AP combines for a guest."""
        own = slice(self.users)
        users = Senders(
            self.pilot[own],
            self.piloted[own],
            self.before[..., own],
            self.power[own],
            self.users,
            self.pilots,
        )
        return users if self.guests else self

    def padded(self, values: Array) -> Array:
        """Give the guests 0, (I, users, ...) -> (I, K, ...)."""
        if not self.guests:
            return values
        zeros = np.zeros((len(values), self.guests, *values.shape[2:]), values.dtype)
        return np.concatenate([values, zeros], axis=1)

    @cached_property
    def members(self) -> Array:
        """(P, K): 1 where a sender is on a pilot."""
        members: Array = np.arange(self.pilots)[:, None] == self.pilot
        return members.astype(np.float32)

    @cached_property
    def shared(self) -> Array:
        """(K, K): 1 where two have the same pilot, and on the diagonal."""
        return self.members[self.pilot]

    @cached_property
    def others(self) -> Array:
        """(K, K): 1 where another has a sender's pilot."""
        return self.shared - np.eye(len(self.pilot), dtype=np.float32)

    @cached_property
    def other_indices(self) -> Array:
        """Those others, (K, n), and after them any senders, so that all rows are as long."""
        return np.argsort(-self.others, axis=1, kind="stable")[:, : int(self.others.sum(1).max())]

    def psi(self, delta: Array, identity: Array | int = 1) -> Array:
        """Return Ψ = Σ_{i∈P} Δ_i + I of eq. (6), (..., K, ·) -> (..., P, ·).

        The pilots' noise is I, since channels are scaled by the pilots' energy.
        """
        psi: Array = self.members @ delta + identity
        return psi

    def psi_matrices(self, delta: Array) -> Array:
        """Likewise for matrices, (M, K, L, L) -> (M, P, L, L)."""
        aps, senders, size, _ = delta.shape
        psi = self.psi(delta.reshape(aps, senders, -1), np.eye(size).ravel())
        return psi.reshape(aps, -1, size, size)

    def pool(self, values: Array, powers: Array) -> Array:
        """Return Σ_{i∈P} η_i x_i for each pilot, (I, K, ·) -> (I, P, ·)."""
        pooled: Array = (self.members * powers[:, None]) @ values
        return pooled

    def unpool(self, d_pooled: Array, values: Array, powers: Array) -> tuple[Array, Array]:
        """Return the gradients of the real values and of the powers: the pullback of `pool`."""
        spread = d_pooled[:, self.pilot]
        return spread * powers[..., None], np.vecdot(spread, values)

    def seen(self, v: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Return the coefficients of each one's face, (F, S·N) -> (S·N, K), and the pullback."""
        before = self.before.repeat(v.shape[1] // max(1, self.before.shape[1]), axis=1)
        return (v[..., None] * before).sum(axis=0), lambda d_seen: (d_seen * before).sum(axis=2)
