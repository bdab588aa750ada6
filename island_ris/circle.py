"""Angles on the circle, and on a grid."""

import numpy as np

from island_ris.arrays import Array


def wrap(phases: Array) -> Array:
    """Return the same angles in [−π, π]."""
    wrapped: Array = phases - 2 * np.pi * np.rint(phases / (2 * np.pi))
    return wrapped


def snap(phases: Array, bits: int) -> Array:
    """Round to the nearest of the 2^bits multiples of 2π/2^bits in [−π, π); 0 bits keeps them."""
    if not bits:
        return phases
    levels = 2**bits
    index = (np.rint(phases * (levels / (2 * np.pi))) + levels // 2) % levels - levels // 2
    snapped: Array = index * (2 * np.pi / levels)
    return snapped
