"""What a link's powers look like, for those who store, check or search them."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.errors import InputError, digits
from island_ris.search.space import Block

_MUFFLED = 2.7  # 0.2% of the power: with 2%, a stronger user may still take over


class Powers(Protocol):
    """The allowed powers of a link.

    A search sees them as more angles after the hardware's, so that it has no bound to keep.
    """

    axes: tuple[str, ...]
    """What each axis counts, "ap" or "user". By these, files know where to store them."""
    shape: tuple[int, ...]
    """Of one design's powers."""
    owners: Array
    """The user of each angle that stands for them, or −1. Angles within ±π/2 are a good start."""

    def of_angles(self, angles: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Return the powers, (I, angles) -> (I, *shape), and the pullback."""

    def checked(self, powers: object, rows: int | None = None) -> Array:
        """Return a user's powers, for one design or each of `rows`, or raise `InputError`."""


class PowerAngles(Block):
    """The block of those angles. Powers fit one link and one design, so they never mix."""

    restart = 0.7  # 78% of the power: near all of it, but off the peak, where the gradient is 0
    slow = True

    def __init__(self, powers: Powers, *, fair: bool) -> None:
        super().__init__("powers", len(powers.owners))
        self._owners, self._fair = powers.owners, fair

    def starts(self, uniform: Array) -> Array:
        """Keep to the upper part of the powers' range."""
        return uniform / 2

    def climbing_starts(self, starts: Array, rng: np.random.Generator) -> Array:
        """The sum has a peak for each choice of users, so every other start favours one of them."""
        if not self._fair:
            favoured = np.resize(rng.permutation(self._owners.max() + 1), (len(starts) // 2, 1))
            starts[1::2][(self._owners != favoured) & (self._owners >= 0)] = _MUFFLED
        return starts


class GivenPowers(Powers):
    """Powers that stay as they are, and so take no angle."""

    def __init__(self, powers: Array) -> None:
        self._powers, self.shape, self.owners = powers, powers.shape, np.zeros(0, int)
        self.axes = ("ap", "user")[-powers.ndim :]

    def of_angles(self, angles: Array) -> tuple[Array, Callable[[Array], Array]]:
        return np.broadcast_to(self._powers, (len(angles), *self.shape)), lambda _: angles

    def checked(self, powers: object, rows: int | None = None) -> Array:
        return self._powers


class UserPowers(Powers):
    """Each user's share η of its full power: η = cos⁴(ψ/2) for its angle ψ.

    The fourth power spreads the decades that fairness asks for over a wide range of ψ.
    """

    def __init__(self, users: int) -> None:
        self.axes, self.shape, self.owners = ("user",), (users,), np.arange(users)

    def of_angles(self, angles: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Return η and the pullback to ψ."""
        cosine = np.cos(angles / 2)
        return cosine**4, lambda d_powers: -2 * d_powers * cosine**3 * np.sin(angles / 2)

    def checked(self, powers: object, rows: int | None = None) -> Array:
        """Return shares from 0 to 1."""
        shares = checks.numbers("powers", powers)
        if shares.shape != (rows, *self.shape):
            shares = checks.vector("powers", shares, self.shape[0], "user")
        if (outside := (shares < 0) | (shares > 1)).any():
            raise InputError(
                f"powers holds {digits(shares[outside][0])}; "
                "expected shares of the full power, from 0 to 1"
            )
        return shares
