"""Steps that the differential evolutions share."""

import numpy as np

from island_ris.arrays import Array
from island_ris.circle import wrap
from island_ris.search.options import SearchOptions


def partners(rng: np.random.Generator, size: int, count: int) -> Array:
    """Draw `count` members for each parent, distinct and other than the parent, (count, size)."""
    steps = (rng.random((count, size)) * (size - 1 - np.arange(count)[:, None])).astype(int)
    # Each draw indexes the members that the earlier ones left, so skip over those, latest first.
    for earlier in range(count - 2, -1, -1):
        steps[earlier + 1 :] += steps[earlier + 1 :] >= steps[earlier]
    chosen: Array = (np.arange(1, size + 1) + steps) % size
    return chosen


def difference(first: Array, second: Array, options: SearchOptions) -> Array:
    """Return first − second, as real numbers or the short way round the circle."""
    plain: Array = first - second
    return wrap(plain) if options.differences == "circular" else plain


def crossover(rng: np.random.Generator, parents: Array, mutants: Array, rates: Array) -> Array:
    """Take each angle from the mutant with its row's rate, and one angle for certain."""
    size, angles = parents.shape
    taken = rng.random((size, angles)) <= rates[:, None]
    taken[np.arange(size), (rng.random(size) * angles).astype(int)] = True
    return np.where(taken, mutants, parents)
