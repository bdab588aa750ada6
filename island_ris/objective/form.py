"""A link at one accuracy: reflection coefficients and powers in, SINRs and their pullback out."""

from collections.abc import Callable
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.precision import DOUBLE, Precision


class Accuracy(IntEnum):
    """What a form is asked for, from coarse to fine. A link may answer with a finer one."""

    SURROGATE = auto()
    """As cheap as may be, with its peaks near the true ones. Searches explore on it."""
    DRAFT = auto()
    """Between its neighbours in cost, with nearly the true peaks. Large surfaces climb on it."""
    FAST = auto()
    """Within the tolerance at typical phases and at peaks. Searches rank and finish on it."""
    GUARDED = auto()
    """Within the tolerance at whatever phases a user passes."""
    EXACT = auto()
    """Behind every figure that is reported."""


class Sinrs(NamedTuple):
    """The SINRs of a population, (I, K), and any probes' loads. What cannot be computed is NaN."""

    values: Array
    pullback: Callable[[Array], tuple[Array, Array]]
    """Takes d_sinr, and returns the gradients of v, as ∂/∂Re v + j ∂/∂Im v, and of the powers."""
    error: Callable[[], Array | float] = lambda: 0.0
    """Estimates how far each may be off."""


Computation = Callable[[Array, Array | None], Sinrs]
"""Takes v, (I, F, S·N), and powers, (I, ...), or None for full power."""


class Guard(NamedTuple):
    """A finer form, for the vectors whose objective may be off by more than the share `error`."""

    finer: Callable[[], "Form"]
    """Builds the form when first needed, which is rare."""
    error: float


class Form(NamedTuple):
    """One way to compute a link."""

    sinrs: Computation
    precision: Precision = DOUBLE
    """In which it takes v."""
    block: int = 256
    """The most vectors that it takes at once, which bounds its memory."""
    guard: Guard | None = None


def reciprocal(disturbance: Array, signal: Array) -> Array:
    """Return 1 / disturbance, and 0 for a user whom nothing reaches, who has no signal either.

    Any other disturbance that is not positive and finite is broken, and gives NaN.
    """
    if (sound := (disturbance > 0) & (disturbance < np.inf)).all():
        return np.asarray(1 / disturbance.astype(float))
    unreached = (disturbance == 0) & (signal == 0)
    return 1 / np.where(sound, disturbance.astype(float), np.where(unreached, np.inf, np.nan))
