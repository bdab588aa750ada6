"""Find which axis of each array counts what, from all the arrays together."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.channel import checks, matrices
from island_ris.channel.readings import MATRICES, ORDERS, TABLES, Reading, readings_of
from island_ris.channel.sizes import Solver
from island_ris.errors import InputError

GAINS = ("beta", "ap_gain", "user_gain")
_MASKS = ("serving", "behind")


def arrange(
    given: Mapping[str, Any], known: Mapping[str, tuple[int, str]], stated: str | None
) -> dict[str, Array]:
    """Return the arrays, checked, in NumPy's order and with every axis.

    `known` gives some axes their size and its source, and `stated` is a convention to insist on.
    """
    solver = Solver(known, stated)
    found: dict[str, list[Reading]] = {}
    shapes: dict[str, tuple[int, ...]] = {}
    cells = {name for name, value in given.items() if isinstance(value, checks.Matrices)}
    for name in (name for name in ORDERS if name in given):
        array = checks.numbers(name, given[name], real=name in (*GAINS, *_MASKS))
        if name in GAINS:
            checks.gains(name, array)
        if name in _MASKS:
            checks.zeros_and_ones(name, array)
        shapes[name] = array.shape
        readings = readings_of(name, given[name], array, stated)
        solver.take(name, array.shape, [each.sizes for each in readings])
        found[name] = [each for each in readings if solver.allows(each.sizes)]
        if name in MATRICES:
            found[name] = _hermitian(name, found[name])
            solver.take(name, array.shape, [each.sizes for each in found[name]])

    arranged = {}
    for name in found:
        found = {n: [r for r in found[n] if solver.allows(r.sizes)] for n in found}
        # How a cell array is laid out says nothing of how a plain array is, nor the reverse.
        peers = [found[other] for other in found if (other in cells) == (name in cells)]
        if name in TABLES:
            chosen = _choose_table(name, found[name], shapes[name])
        else:
            chosen = _choose(name, found[name], stated or _convention(peers))
        solver.take(name, chosen.array.shape, [chosen.sizes])
        arranged[name] = np.ascontiguousarray(chosen.array)
        if name in MATRICES:
            arranged[name] = matrices.semidefinite(name, arranged[name])
    return arranged


def _hermitian(name: str, readings: list[Reading]) -> list[Reading]:
    limits.require_memory(3 * readings[0].array.nbytes, name)
    kept = matrices.hermitian(name, [each.array for each in readings])
    return [each for each, keep in zip(readings, kept, strict=True) if keep]


def _convention(arrays: list[list[Reading]]) -> str | None:
    """Return the convention of those arrays that can be read in only one, if they agree."""
    shown = [{each.convention for each in readings} for readings in arrays]
    votes = {each.pop() for each in shown if len(each) == 1} - {None}
    return votes.pop() if len(votes) == 1 else None


def _choose_table(name: str, readings: list[Reading], shape: tuple[int, ...]) -> Reading:
    """Read a table as M×K, as it stands, wherever that fits."""
    fitting = [each for each in readings if each.array.shape == shape] or readings
    if len({each.array.shape for each in fitting}) > 1:
        raise InputError(
            f"{name} has shape {shape}, which could count either APs or users; expected (M, K)"
        )
    return fitting[0]


def _choose(name: str, readings: list[Reading], convention: str | None) -> Reading:
    def alike(some: list[Reading]) -> bool:
        return all(np.array_equal(each.array, some[0].array) for each in some[1:])

    if alike(readings):
        return readings[0]
    preferred = [each for each in readings if convention and each.convention == convention]
    # One surface's stacks may each come in their own order, so the others say nothing of one.
    lone_stack = name in ("ap_correlation", "user_correlation") and readings[0].sizes["S"] == 1
    # Nor of a square `behind`, which MATLAB's users lay out either way.
    if (
        preferred
        and alike(preferred)
        and not (lone_stack or (name, convention) == ("behind", "matlab"))
    ):
        return preferred[0]
    numpy, matlab = (", ".join(order) for order in ORDERS[name])
    cell = ", or save it as a cell array of matrices" if lone_stack else ""
    raise InputError(
        f"{name} can be read both in NumPy's order, ({numpy}), and in MATLAB's, ({matlab}); "
        f"set axis_order to 'numpy' or 'matlab'{cell}"
    )
