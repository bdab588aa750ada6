"""Steps that the differential evolutions share."""

import numpy as np

from island_ris.arrays import Array
from island_ris.element import snap, wrap
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem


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
    """Take each phase from the mutant with its row's rate, and one phase for certain."""
    size, elements = parents.shape
    taken = rng.random((size, elements)) <= rates[:, None]
    taken[np.arange(size), (rng.random(size) * elements).astype(int)] = True
    return np.where(taken, mutants, parents)


def splice(
    rng: np.random.Generator, problem: Problem, parents: Array, mates: Array, shares: Array
) -> Array:
    """Give each parent a run of neighbouring phases from its mate: about its row's share of all.

    Neighbours together form beams, which a crossover phase by phase would tear apart. The parent's
    own phases all turn by one random angle, since two good vectors share no common offset. With
    several surfaces, only one is spliced like that, and each other comes whole from either side.
    """
    count, size = len(parents), problem.elements // problem.surfaces
    shape, shares = (count, problem.surfaces, 1), shares[:, None, None]
    run = (np.arange(size) - rng.integers(size, size=shape)) % size < shares * size
    cut = np.arange(problem.surfaces)[:, None] == rng.integers(problem.surfaces, size=(count, 1, 1))
    taken = np.where(cut, run, rng.random(shape) < shares).reshape(count, -1)
    offsets = problem.element.free_offsets(rng.uniform(-np.pi, np.pi, (count, 1)))
    turned = parents[:, : problem.elements] + snap(offsets, problem.bits)
    children = mates.copy()  # the powers are the mate's
    children[:, : problem.elements] = np.where(taken, mates[:, : problem.elements], wrap(turned))
    return children


def blend(problem: Problem, first: Array, second: Array) -> Array:
    """Return the points halfway between two, with the powers of the first.

    Each surface of the second is turned as a whole to match the first. The beams of both then add
    up, and a climb keeps those that serve best.
    """
    shape = len(first), problem.surfaces, -1
    ours, theirs = (np.exp(1j * x[:, : problem.elements]).reshape(shape) for x in (first, second))
    offsets = problem.element.free_offsets(np.angle(np.vecdot(theirs, ours)))
    theirs *= np.exp(1j * offsets)[..., None]
    phases = np.angle(ours + theirs).reshape(len(first), -1)
    return np.hstack([phases, first[:, problem.elements :]])
