"""One design for several drops: the mean of their objectives.

A point holds the settings that all drops share, and then each drop's own angles, of its powers.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from island_ris.arrays import Array
from island_ris.search.problem import Objective, Problem
from island_ris.search.space import Block, Space

BATCH = 4
"""The drops behind one step of a stochastic climb. At equal work, 2 end no higher."""
_SHARPNESS = 10.0  # of a minimum in such a step, whose weakest user changes from one to the next


class MeanObjective:
    """Of `parts`, each of which reads its own `columns` of a point."""

    def __init__(self, parts: Sequence[Objective], columns: Sequence[Array]) -> None:
        self._parts = list(zip(parts, columns, strict=True))

    def values(self, points: Array) -> Array:
        return np.asarray(np.mean([f.values(points[:, own]) for f, own in self._parts], axis=0))

    def slopes(self, points: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Evaluate a population with its slopes. See `search.problem.Objective`."""
        values, slopes = np.zeros(len(points)), np.zeros(points.shape, complex)
        for f, own in self._parts:
            its_values, its_slopes = f.slopes(points[:, own], sharpness)
            values += its_values
            slopes[:, own] += its_slopes
        return values / len(self._parts), slopes / len(self._parts)


def mean_problem(problems: Sequence[Problem], shared: Space) -> Problem:
    """Return the problem in which every evaluation visits all drops, unless they are sampled."""
    first, count = problems[0], len(problems)
    if first.guide:
        guide = mean_problem([each.guide or each for each in problems], shared)
        return replace(batched_problem(problems, shared), guide=guide)
    # A drop's own angle bends the mean `count` times less than it bends that drop's objective.
    space, columns = _joined(problems, shared, np.sqrt(count))
    return Problem(
        MeanObjective([each.objective for each in problems], columns),
        space,
        make_surrogate=lambda: MeanObjective([each.surrogate for each in problems], columns),
        make_draft=lambda: MeanObjective([each.draft for each in problems], columns),
        smooth=first.smooth,
        long_climbs=first.long_climbs,
        drops=count,
    )


def batched_problem(problems: Sequence[Problem], shared: Space) -> Problem:
    """Return the problem of a stochastic climb, whose steps visit the drops a few at a time."""
    count, batch = len(problems), min(BATCH, len(problems))
    # Adam spreads a rare gradient over many steps. With this unit, a visit is worth one stride.
    space, columns = _joined(problems, shared, np.sqrt(batch / count))

    def noisy_slopes(key: int, point: Array, step: Array) -> tuple[Array, Array]:
        # Drops that lie far apart in the list, since neighbours may be alike.
        drops = [(int(step[0]) + each * count // batch) % count for each in range(batch)]
        visited = (problems[d] for d in drops)
        parts = [each.resampled(key) if each.resampled else each.objective for each in visited]
        mean = MeanObjective(parts, [columns[d] for d in drops])
        return mean.slopes(point[None], _SHARPNESS)[1][0], step + 1

    mean = MeanObjective([each.objective for each in problems], columns)
    return Problem(mean, space, noisy_slopes=noisy_slopes, drops=count, batch=batch)


def _joined(problems: Sequence[Problem], shared: Space, unit: float) -> tuple[Space, list[Array]]:
    """Return the space of all drops, with this `unit` for their own angles, and each's columns."""
    own: list[Block] = []
    for number, each in enumerate(problems):
        for block in map(copy, each.space.blocks[len(shared.blocks) :]):
            block.name, block.units = f"{block.name} {number}", unit * block.units
            own.append(block)
    ends = accumulate((each.space.size - shared.size for each in problems), initial=shared.size)
    columns = [np.r_[: shared.size, start:stop] for start, stop in pairwise(ends)]
    return Space(*shared.blocks, *own), columns
