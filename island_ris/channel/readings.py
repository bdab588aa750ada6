"""The ways in which one array can be read, given its shape alone.

An order is a string of axes: S surfaces, M APs, K users, L antennas and N elements. A matrix is
never transposed, which would conjugate it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from island_ris.arrays import Array
from island_ris.channel import checks

ORDERS = {  # NumPy's and MATLAB's
    "beta": ("MK", "MK"),
    "direct_correlation": ("MKLL", "LLMK"),
    "ap_correlation": ("SMNN", "NNMS"),
    "user_correlation": ("SKNN", "NNKS"),
    "ap_gain": ("SM", "MS"),
    "user_gain": ("SK", "KS"),
    "correlation": ("SNN", "NNS"),
    "antenna_correlation": ("SMLL", "LLMS"),
    "direct_los": ("MKL", "LMK"),
    "ap_los": ("SMN", "NMS"),
    "antenna_los": ("SML", "LMS"),
    "user_los": ("SKN", "NKS"),
    "serving": ("MK", "MK"),
    "surface_noise": ("SNN", "NNS"),
    "behind": ("SK", "KS"),
}
MATRICES = (*(name for name in ORDERS if name.endswith("correlation")), "surface_noise")
"""Those whose last two axes, in NumPy's order, hold Hermitian matrices."""
TABLES = ("beta", "serving")
"""M×K in both conventions. They are read as K×M only where nothing else fits."""

Sizes = dict[str, int]


@dataclass(frozen=True)
class Reading:
    """One way to read an array: its view in NumPy's order, and the convention that gives it."""

    array: Array
    sizes: Sizes
    convention: str | None  # None where it could come from either


def readings_of(name: str, given: object, array: Array, stated: str | None) -> list[Reading]:
    """List the readings of `array`, the numbers of `given`, in the `stated` convention if any."""
    if isinstance(given, checks.Settled):
        orders = dict.fromkeys([ORDERS[name][0].lstrip("S"), ORDERS[name][0]])
        return [each for order in orders for each in _read(name, array, order, None)]
    if isinstance(given, checks.Matrices):
        return list(_cell_readings(name, array))
    allowed = (stated, None) if stated else ("numpy", "matlab", None)
    return [each for each in _readings(name, array) if each.convention in allowed]


def in_doubt(variables: Mapping[str, Any]) -> bool:
    """Whether the shape of some array in NumPy's order also fits MATLAB's."""
    for name in (variables.keys() & ORDERS.keys()) - set(TABLES):
        first, *others = _readings(name, variables[name])
        if any(r.sizes == first.sizes and not _same_view(r.array, first.array) for r in others):
            return True
    return False


def _read(name: str, array: Array, order: str, convention: str | None) -> Iterator[Reading]:
    """Read `array` in this order if its shape allows. Axes that the order lacks have length 1."""
    full = ORDERS[name][0]
    shape = array.shape + (1,) * (len(order) - array.ndim)  # MATLAB drops trailing ones
    sizes = dict.fromkeys(full, 1) | dict(zip(order, shape, strict=False))
    if shape == tuple(sizes[axis] for axis in order):
        places = sorted(range(len(order)), key=lambda place: full.index(order[place]))
        view = array.reshape(shape).transpose(places).reshape([sizes[axis] for axis in full])
        if full == "SNN" and sizes["S"] == 1:
            del sizes["S"]  # one matrix may serve all surfaces
        yield Reading(view, sizes, convention)


def _readings(name: str, array: Array) -> Iterator[Reading]:
    numpy, matlab = ORDERS[name]
    if array.size == max(array.shape, default=1) and array.ndim <= len(numpy):
        for axis in numpy:  # a row, a column or a plain vector
            if numpy.count(axis) == 1 or array.size == 1:
                yield from _read(name, array.ravel(), axis, None)
    elif name in TABLES:
        yield from _read(name, array, "MK", None)
        if len(set(array.shape)) > 1:
            yield from _read(name, array, "KM", None)
    else:
        lone_matrix = array.ndim == 2 and name in MATRICES
        for order in dict.fromkeys([numpy.lstrip("S"), numpy]):
            telling = array.ndim == len(order) and not lone_matrix
            yield from _read(name, array, order, "numpy" if telling else None)
        yield from _read(name, array, matlab, None if lone_matrix else "matlab")


def _cell_readings(name: str, array: Array) -> Iterator[Reading]:
    """The cells' axes come first, in either order. A cell holds a link's part, or a surface's."""
    numpy, matlab = ORDERS[name]
    orders: dict[str, str | None] = {numpy: "numpy"}
    if numpy.startswith(("SM", "SK")):
        orders[numpy[1::-1] + numpy[2:]] = "matlab"
        if array.ndim == len(numpy):  # each cell may hold a surface's array in MATLAB's order
            yield from _read(name, array, "S" + matlab[:-1], None)
    elif numpy.startswith("MK") and len(set(array.shape[:2])) > 1:
        orders = {numpy: None, "KM" + numpy[2:]: None}
    array = array.squeeze()
    for order, convention in orders.items():
        axes = list(dict.fromkeys(order))
        for absent in range(2 ** len(axes)):  # whichever axes have length 1
            kept = "".join(axis for axis in order if not absent >> axes.index(axis) & 1)
            if len(kept) == array.ndim:
                for each in _read(name, array, kept, convention):
                    yield each if "S" in kept else replace(each, convention=None)


def _same_view(first: Array, second: Array) -> bool:
    return first.shape == second.shape and first.squeeze().strides == second.squeeze().strides
