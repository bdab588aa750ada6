"""What the names of netCDF dimensions say about an array's axes."""

import re

from island_ris.channel.readings import MATRICES, ORDERS

_WORDS = {
    "R": ("realization", "realisation", "drop", "setup", "snapshot", "trial"),
    "S": ("surface",),
    "M": ("ap", "accesspoint"),
    "K": ("user", "ue"),
    "L": ("antenna",),
    "N": ("element",),
    "row": ("row",),
    "column": ("column", "col"),
}
_MEANINGS = {word: axis for axis, words in _WORDS.items() for word in words}


def meaning(dimension: str) -> str | None:
    """Return the axis that a name stands for. In `ap_antenna`, the last word counts."""
    words = [word.removesuffix("s") for word in re.findall("[a-z]+", dimension.lower())]
    return next((_MEANINGS[word] for word in reversed(words) if word in _MEANINGS), None)


def numpy_order(name: str, dimensions: tuple[str, ...]) -> list[int] | None:
    """Return the transposition that gives NumPy's order, if the names leave no doubt."""
    order = ORDERS[name][0] if name in ORDERS else ""
    order = order if len(order) == len(dimensions) else order.lstrip("S")
    meanings = [meaning(each) for each in dimensions]
    if len(order) != len(dimensions) or not any(meanings):
        return None
    matrix = order[-1] if name in MATRICES else None
    axes = [matrix if each in ("row", "column") else each for each in meanings]
    unnamed = list(order)
    for axis in filter(None, axes):
        if axis not in unnamed:
            return None
        unnamed.remove(axis)
    if len(set(unnamed)) > 1:
        return None
    side = [{"row": -1, "column": 1}.get(each or "", 0) for each in meanings]
    return sorted(range(len(order)), key=lambda at: (order.index(axes[at] or unnamed[0]), side[at]))


def dimension_names(name: str, rank: int) -> tuple[str, ...]:
    """Return the names that we give the axes of an array in NumPy's order."""
    order = ORDERS[name][0] if name in ORDERS else "K"
    names = [_WORDS[axis][0] for axis in order[len(order) - rank :]]
    if name in MATRICES:
        prefix = "antenna_" if order[-1] == "L" else ""
        names[-2:] = f"{prefix}row", f"{prefix}column"
    return tuple(names)
