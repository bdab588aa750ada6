"""What a link's powers look like, for those who store, check or search them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.errors import InputError, digits
from island_ris.search.space import Block


class Powers(Protocol):
    """The allowed powers of a link.

    A search sees them as more angles after the hardware's, so that it has no bound to keep.
    """

    @property
    def axes(self) -> tuple[str, ...]:
        """What each axis counts, "ap" or "user". By these, files know where to store them."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one design's powers."""

    @property
    def angles(self) -> int:
        """How many angles stand for them. Those within ±π/2 make a good start."""

    def of_angles(self, angles: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Return the powers, (I, angles) -> (I, *shape), and the pullback."""

    def checked(self, powers: object, rows: int | None = None) -> Array:
        """Return a user's powers, for one design or each of `rows`, or raise `InputError`."""


class PowerAngles(Block):
    """The block of those angles. Powers fit one link and one design, so they never mix."""

    restart = 0.7  # 78% of the power: near all of it, but off the peak, where the gradient is 0

    def starts(self, uniform: Array) -> Array:
        """Keep to the upper part of the powers' range."""
        return uniform / 2


@dataclass(frozen=True)
class UserPowers:
    """Each user's share η of its full power: η = cos⁴(ψ/2) for its angle ψ.

    The fourth power spreads the decades that fairness asks for over a wide range of ψ.
    """

    users: int
    axes = ("user",)

    @property
    def shape(self) -> tuple[int, ...]:
        """(K,)."""
        return (self.users,)

    @property
    def angles(self) -> int:
        """One for each user."""
        return self.users

    def of_angles(self, angles: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Return η and the pullback to ψ."""
        cosine = np.cos(angles / 2)
        return cosine**4, lambda d_powers: -2 * d_powers * cosine**3 * np.sin(angles / 2)

    def checked(self, powers: object, rows: int | None = None) -> Array:
        """Return shares from 0 to 1."""
        shares = checks.numbers("powers", powers)
        if shares.shape != (rows, self.users):
            shares = checks.vector("powers", shares, self.users, "user")
        if (outside := (shares < 0) | (shares > 1)).any():
            raise InputError(
                f"powers holds {digits(shares[outside][0])}; "
                "expected shares of the full power, from 0 to 1"
            )
        return shares
