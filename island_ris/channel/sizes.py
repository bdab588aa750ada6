"""The sizes of the axes that remain possible, as the shapes of arrays are taken in one by one.

R counts realizations, and the other axes are those of `readings.py`.
"""

import math
from collections.abc import Mapping, Sequence

from island_ris import limits
from island_ris.channel.readings import ORDERS, Sizes
from island_ris.errors import InputError

MAX_ANTENNAS = 256
MAX_SURFACES = 256
PER_USER = ("pilot", "weights")
_LIMITS = {
    "R": ("realizations", limits.MAX_REALIZATIONS),
    "M": ("APs", limits.MAX_APS),
    "K": ("users", limits.MAX_USERS),
    "L": ("antennas", MAX_ANTENNAS),
    "N": ("elements", limits.MAX_ELEMENTS),
    "S": ("surfaces", MAX_SURFACES),
    "SN": ("elements on all surfaces", limits.MAX_ELEMENTS),
}


def agree(first: Sizes, second: Sizes, but: str = "") -> bool:
    """Whether the axes that both know have equal sizes, leaving the axis `but` aside."""
    return all(second.get(axis, size) == size for axis, size in first.items() if axis != but)


class Solver:
    """Keeps every set of sizes that fits all the arrays so far, and the limits.

    `known` gives some axes their size and its source, and `stated` is a convention to insist on.
    """

    def __init__(self, known: Mapping[str, tuple[int, str]], stated: str | None) -> None:
        self.solutions = [{axis: size for axis, (size, _) in known.items()}]
        self._source = {axis: name for axis, (_, name) in known.items()}
        self._stated = stated

    def allows(self, sizes: Sizes) -> bool:
        """Whether these sizes fit some solution."""
        return any(agree(sizes, each) for each in self.solutions)

    def take(self, name: str, shape: tuple[int, ...], options: Sequence[Sizes]) -> None:
        """Keep the solutions that fit one of the ways to read an array, or refuse the array."""
        merged = [old | new for old in self.solutions for new in options if agree(new, old)]
        if not merged:
            raise InputError(f"{name} has shape {shape}; expected {self._expected(name, options)}")
        if not (allowed := [sizes for sizes in merged if not _excess(sizes)]):
            raise InputError(f"{name} has {_excess(merged[0])}")
        self.solutions = [sizes for at, sizes in enumerate(allowed) if sizes not in allowed[:at]]
        self._source = dict.fromkeys(allowed[0], name) | self._source

    def _expected(self, name: str, options: Sequence[Sizes]) -> str:
        sizes, orders = self.solutions[0], ORDERS.get(name, ("K",) * 2 * (name in PER_USER))
        shapes = [
            f"({', '.join(str(sizes.get(axis, axis)) for axis in order)})"
            for convention, full in zip(("numpy", "matlab"), orders, strict=False)
            for order in [full.replace("S", "") if sizes.get("S", 1) == 1 else full]
            if self._stated in (convention, None)
        ]
        expected = " or ".join(dict.fromkeys(shapes)) or "one number"
        if count := sizes.get("R"):
            return f"{expected}, with or without a first or last axis for the {count} realizations"
        for axis in "SNLKM":
            for each in (each for each in options if agree(each, sizes, but=axis)):
                what = _LIMITS[axis][0].removesuffix("s" * (sizes[axis] == 1))
                source = self._source[axis]
                return (
                    f"{expected}, as {source} has {sizes[axis]} {what} and {name} has {each[axis]}"
                )
        return expected


def _excess(sizes: Sizes) -> str:
    """Name the first limit that these sizes pass, if any."""
    for product, (what, limit) in _LIMITS.items():
        if (size := math.prod(sizes.get(axis, 1) for axis in product)) > limit:
            return f"{size:,} {what}; the limit is {limit:,}"
    return ""
