"""Which axis of each array counts realizations, found from the shapes before anything is read."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from island_ris.channel import checks
from island_ris.channel.readings import ORDERS, TABLES, Sizes, readings_of
from island_ris.channel.sizes import PER_USER, Solver, agree
from island_ris.errors import InputError
from island_ris.files.binary.stored import Numbers, Stored, outline
from island_ris.files.statistics.dimensions import meaning, numpy_order

LEADS = ("beta", "direct_correlation")
_SMALL = 2**20  # entries that are simply read, since `ChannelStatistics` explains a misfit best
_NO_BYTES = np.dtype([])  # for arrays that are a mere shape
_SIDES = ("numpy", "matlab")  # realizations come first in one, and last in the other


@dataclass(frozen=True)
class Stacking:
    """The number of realizations, and their axis in each array that has one."""

    count: int = 1
    axis: Mapping[str, int] = field(default_factory=dict)
    warning: str = ""


class _Option(NamedTuple):
    """One way to read an array."""

    axis: int | None
    sizes: Sizes
    side: str | None  # of a plain array's axis of realizations, unless it is a vector
    usual: bool  # false for a `beta` that is K×M


def find_stacking(
    arrays: Mapping[str, Stored], antennas: int | None, surfaces: int | None, stated: str | None
) -> Stacking:
    """Find the realizations, and refuse large arrays that pass a limit or cannot fit each other.

    `antennas` is L, if a scalar gives it, and `stated` is the file's `axis_order`. The number of
    `surfaces` that it states is used only where the shapes leave that open.
    """
    names = sorted(arrays, key=["pilot", *ORDERS, *arrays].index)
    outlines = {name: outline(name, arrays[name]) for name in names}
    shapes = {name: outer + inner for name, (outer, inner) in outlines.items()}
    lead = next(name for name in LEADS if name in arrays)
    named = any("R" in map(meaning, _dimensions(value)) for value in arrays.values())
    in_cells, extra = bool(outlines[lead][0]), len(shapes[lead]) > len(ORDERS[lead][0])
    if not (named or extra) and sum(map(math.prod, shapes.values())) < _SMALL:
        return Stacking()

    options, solver = {}, Solver({"L": (antennas, "the file")} if antennas else {}, stated)
    for name in names:
        found = list(_options(name, arrays[name], *outlines[name], stated))
        if name == lead and not named:  # it alone decides whether there are realizations
            found = [
                each._replace(sizes={"R": 0} | each.sizes)
                for each in found
                if in_cells or extra == (each.axis is not None)
            ]
        options[name] = found
        solver.take(name, shapes[name], [each.sizes for each in found])
    if not all(sizes.get("R") for sizes in solver.solutions):
        return Stacking()

    solutions = solver.solutions
    plans = [{n: [o for o in options[n] if agree(o.sizes, s)] for n in names} for s in solutions]
    warning = ""
    if len(counts := {sizes.get("S", 1) for sizes in solutions}) > 1:
        doubtful = [n for n in names if len({o.axis for plan in plans for o in plan[n]}) > 1]
        if doubtful and surfaces not in counts:
            warning = _surfaces_or_realizations(doubtful[0], shapes[doubtful[0]], max(counts))
            if not (in_cells and all(outlines[name][0] for name in doubtful)):
                raise InputError(warning)
            warning = f"{warning}. Like those of {lead}, its cells are read as realizations"
        wanted = surfaces if surfaces in counts else min(counts)
        plans = [p for p, s in zip(plans, solutions, strict=True) if s.get("S", 1) == wanted]
    return _decide(plans, shapes, stated, warning)


def _dimensions(value: Stored) -> tuple[str, ...]:
    return value.dimensions if isinstance(value, Numbers) else ()


def _options(
    name: str, value: Stored, outer: tuple[int, ...], inner: tuple[int, ...], stated: str | None
) -> Iterator[_Option]:
    shape, names = outer + inner, _dimensions(value)
    meanings = [meaning(each) for each in names] or [None] * len(shape)
    ends = dict.fromkeys([0, max(0, len(outer) - 1), len(shape) - 1] if shape else [])
    places = [None, *(at for at in ends if meanings[at] in (None, "row", "column"))]
    for axis in [meanings.index("R")] if "R" in meanings else places:
        kept = [at for at in range(len(shape)) if at != axis]
        rest = tuple(shape[at] for at in kept)
        given: object = checks.Matrices() if any(at < len(outer) for at in kept) else None
        if names and (order := numpy_order(name, tuple(names[at] for at in kept))):
            given, rest = checks.Settled(), tuple(rest[at] for at in order)
        count = {} if axis is None else {"R": shape[axis]}
        plain = axis is not None and not outer and not meanings[axis] and math.prod(rest) > 1
        side = _SIDES[bool(axis)] if plain else None
        if name in ORDERS:
            for each in readings_of(name, given, np.empty(rest, _NO_BYTES), stated):
                turned = name in TABLES and each.array.shape != rest
                yield _Option(axis, each.sizes | count, side, not turned)
        elif math.prod(rest) == (max(rest, default=1) if name in PER_USER else 1):
            users = {"K": math.prod(rest)} if name in PER_USER else {}
            yield _Option(axis, users | count, side, True)


def _surfaces_or_realizations(name: str, shape: tuple[int, ...], size: int) -> str:
    return (
        f"{name} has shape {shape}, whose axis of {size} could count either surfaces or "
        f"realizations; add the variable surfaces = 1 for realizations, or surfaces = {size}"
    )


def _decide(
    plans: list[dict[str, list[_Option]]],
    shapes: Mapping[str, tuple[int, ...]],
    stated: str | None,
    warning: str,
) -> Stacking:
    """Choose among the readings that fit: all arrays alike, as stated, and `beta` as M×K."""

    def only(sides: tuple[str, ...], usual: bool) -> list[dict[str, list[_Option]]]:
        narrowed = (
            {
                name: [each for each in found if each.side in (side, None) and each.usual >= usual]
                for name, found in plan.items()
            }
            for plan in plans
            for side in sides
        )
        return [plan for plan in narrowed if all(plan.values())]

    first = (stated,) if stated else _SIDES
    best = only(first, True) or only(first, False) or only(_SIDES, False) or plans
    options = [each for plan in best for found in plan.values() for each in found]
    counts = {each.sizes["R"] for each in options if each.axis is not None}
    chosen = {}
    for name, shape in shapes.items():
        found = list(dict.fromkeys(each.axis for plan in best for each in plan[name]))
        if len(found) > 1 and counts != {1}:
            raise InputError(
                f"{name} has shape {shape}, in which the realizations could be the first or the "
                "last axis; set axis_order to 'numpy' for the first, or to 'matlab' for the last"
            )
        if (axis := best[0][name][0].axis) is not None:
            chosen[name] = axis
    return Stacking(counts.pop(), chosen, warning)
