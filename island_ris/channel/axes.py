"""Find which axis of each array counts what, from all the arrays together."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.channel import checks, matrices
from island_ris.channel.readings import ORDERS, Reading, Sizes, readings_of
from island_ris.errors import InputError

MAX_ANTENNAS = 256
MAX_SURFACES = 256
GAINS = ("beta", "ap_gain", "user_gain")
_COUNTS = {
    "M": ("APs", limits.MAX_APS),
    "K": ("users", limits.MAX_USERS),
    "L": ("antennas", MAX_ANTENNAS),
    "N": ("elements", limits.MAX_ELEMENTS),
    "S": ("surfaces", MAX_SURFACES),
}


def arrange(
    given: Mapping[str, Any], known: Mapping[str, tuple[int, str]], stated: str | None
) -> dict[str, Array]:
    """Return the arrays, checked, in NumPy's order and with every axis.

    `known` gives some axes their size and its source, and `stated` is a convention to insist on.
    """
    source = {axis: name for axis, (_, name) in known.items()}
    options = [{axis: size for axis, (size, _) in known.items()}]  # the sizes still possible
    found: dict[str, list[Reading]] = {}
    cells = {name for name, value in given.items() if isinstance(value, checks.Matrices)}
    for name in (name for name in ORDERS if name in given):
        array = checks.numbers(name, given[name], real=name in GAINS)
        if name in GAINS:
            checks.gains(name, array)
        readings = readings_of(name, given[name], array, stated)
        fitting = [each for each in readings if any(map(each.fits, options))]
        if not fitting:
            raise InputError(_misfit(name, array.shape, readings, options[0], source, stated))
        for axis, (what, limit) in _COUNTS.items():
            checks.within(name, min(each.sizes.get(axis, 1) for each in fitting), limit, what)
        found[name] = _hermitian(name, fitting) if name.endswith("correlation") else fitting
        options = _narrowed(options, found[name])
        source = dict.fromkeys(found[name][0].sizes, name) | source

    arranged = {}
    for name in found:
        found = {n: [r for r in found[n] if any(map(r.fits, options))] for n in found}
        # How a cell array is laid out says nothing of how a plain array is, nor the reverse.
        peers = [found[other] for other in found if (other in cells) == (name in cells)]
        chosen = _choose(name, found[name], stated or _convention(peers))
        options = _narrowed(options, [chosen])
        arranged[name] = np.ascontiguousarray(chosen.array)
        if name.endswith("correlation"):
            arranged[name] = matrices.semidefinite(name, arranged[name])
    return arranged


def _hermitian(name: str, readings: list[Reading]) -> list[Reading]:
    limits.require_memory(3 * readings[0].array.nbytes, name)
    kept = matrices.hermitian(name, [each.array for each in readings])
    return [each for each, keep in zip(readings, kept, strict=True) if keep]


def _narrowed(options: list[Sizes], readings: list[Reading]) -> list[Sizes]:
    merged = [sizes | each.sizes for sizes in options for each in readings if each.fits(sizes)]
    return [sizes for place, sizes in enumerate(merged) if sizes not in merged[:place]]


def _convention(arrays: list[list[Reading]]) -> str | None:
    """Return the convention of those arrays that can be read in only one, if they agree."""
    shown = [{each.convention for each in readings} for readings in arrays]
    votes = {each.pop() for each in shown if len(each) == 1} - {None}
    return votes.pop() if len(votes) == 1 else None


def _choose(name: str, readings: list[Reading], convention: str | None) -> Reading:
    def alike(some: list[Reading]) -> bool:
        return all(np.array_equal(each.array, some[0].array) for each in some[1:])

    if alike(readings):
        return readings[0]
    preferred = [each for each in readings if convention and each.convention == convention]
    # One surface's stacks may each come in their own order, so the others say nothing of one.
    lone_stack = name in ("ap_correlation", "user_correlation") and readings[0].sizes["S"] == 1
    if preferred and alike(preferred) and not lone_stack:
        return preferred[0]
    numpy, matlab = (", ".join(order) for order in ORDERS[name])
    cell = ", or save it as a cell array of matrices" if lone_stack else ""
    raise InputError(
        f"{name} can be read both in NumPy's order, ({numpy}), and in MATLAB's, ({matlab}); "
        f"set axis_order to 'numpy' or 'matlab'{cell}"
    )


def _misfit(
    name: str,
    shape: tuple[int, ...],
    readings: list[Reading],
    sizes: Sizes,
    source: Mapping[str, str],
    stated: str | None,
) -> str:
    """Say what was expected of an array whose shape does not fit the sizes found so far."""
    orders = dict(zip(("numpy", "matlab"), ORDERS[name], strict=True))
    shapes = [
        f"({', '.join(str(sizes.get(axis, axis)) for axis in order)})"
        for order in ([orders[stated]] if stated else orders.values())
        for order in [order.replace("S", "") if sizes.get("S", 1) == 1 else order]
    ]
    message = f"{name} has shape {shape}; expected {' or '.join(dict.fromkeys(shapes))}"
    for axis in "SNLKM":
        for each in (each for each in readings if each.fits(sizes, but=axis)):
            what = _COUNTS[axis][0]
            return (
                f"{message}, as {source[axis]} has {sizes[axis]} "
                f"{what.removesuffix('s' * (sizes[axis] == 1))} and {name} has {each.sizes[axis]}"
            )
    return message
