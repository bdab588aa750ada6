"""One design, as it goes from a search to a result file."""

from typing import NamedTuple

from island_ris.arrays import Array


class Design(NamedTuple):
    """What is set for a realization. `Link.design` makes one."""

    settings: Array
    """The hardware's angles, block by block."""
    coefficients: Array
    """The v that they give, toward each face, (F, S·N)."""
    powers: Array | None
    """None for full power, which the downlink splits by its rule."""


class Reported(NamedTuple):
    """One design in the exact form."""

    powers: Array
    sinr: Array
    error: Array
    """The standard error of each SINR, which is 0 for a closed form."""
