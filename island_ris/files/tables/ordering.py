"""The order that a table's index columns give to its rows."""

import re

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError, warn
from island_ris.files.tables.columns import Column, words

_KINDS = {
    "element": "element elements elem el",
    "user": "user users ue",
    "ap": "ap aps",
    "surface": "surface surfaces ris panel",
    "row": "row",
    "column": "column col",
    "index": "index idx ind id no nr num number # unnamed n i k m",
}
_KIND_OF = {word: kind for kind, spellings in _KINDS.items() for word in spellings.split()}


def index_kind(heading: str) -> str | None:
    """Return what a heading numbers: element, user, ap, surface, row, column, or just `index`."""
    kinds = [_KIND_OF.get(word) for word in words(heading)]
    if None in kinds:
        return None
    return next((kind for kind in _KINDS if kind in kinds), "index")


def counts(values: Array) -> bool:
    """Tell whether values are 0, 1, 2 and on, or 1, 2, 3 and on."""
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def order(others: list[Column], size: int, kind: str, *, any_labels: bool = False) -> Array:
    """Return the rows in the order of the columns that number each `kind`, or in their own.

    With `any_labels`, a column that does not hold each number once is taken for names.
    """
    numbered = [(c, v) for c in others if (v := integers(c, size)) is not None and size > 1]
    keys = {index_kind(column.heading): (column, values) for column, values in numbered}
    place = [kind] if kind in keys else ["row", "column"] if kind == "element" else []
    if place and all(name in keys for name in place):
        names = ["surface", *place] if kind == "element" and "surface" in keys else place
        if (rows := _sorted([keys[name][1] for name in names])) is not None:
            if kind not in keys and not counts(rows):
                warn("the phases are put in order row by row")
            return rows
        if not any_labels:
            headings = " and ".join(repr(keys[name][0].heading[:40]) for name in names)
            raise InputError(
                f"the numbers under {headings} skip or repeat; expected each {kind} once, "
                "counted from 0 or 1"
            )
    return _loose_order(numbered, size, kind, any_labels)


def _loose_order(numbered: list[tuple[Column, Array]], size: int, kind: str, quiet: bool) -> Array:
    """Follow a plain index, and warn of any other column that seems to give another order."""
    shuffled = [(column, values) for column, values in numbered if (np.diff(values) < 0).any()]
    plain = (values for column, values in numbered if index_kind(column.heading) == "index")
    indices = [rows for values in plain if (rows := _sorted([values])) is not None]
    if any((rows != indices[0]).any() for rows in indices):
        raise InputError(f"has index columns that disagree; head the right one {kind!r}")
    if indices:
        return indices[0]
    for column, values in [] if quiet else shuffled:
        if index_kind(column.heading) in ("index", "row", "surface") or counts(np.sort(values)):
            warn(
                f"the numbers under {column.heading[:40]!r} are out of order, and the rows are "
                f"read as they stand; to sort them, number them in a column headed {kind!r}"
            )
    return np.arange(size)


def integers(column: Column, size: int) -> Array | None:
    """Return a column of whole numbers, or of names such as AP1 and AP2, as numbers."""
    values = [cell.value for cell in column.cells[:size]]
    if None in values:
        names = [re.fullmatch(r"(\D*)(\d{1,9})", cell.text) for cell in column.cells[:size]]
        if len({name and name[1] for name in names}) > 1 or not all(names):
            return None
        values = [float(name[2]) for name in names if name]
    whole = all(value is not None and value.is_integer() for value in values)
    return np.array(values) if whole and len(values) == size else None


def _sorted(keys: list[Array]) -> Array | None:
    """Return the rows by their keys, the first outermost, if these give each place once."""
    size, levels = len(keys[0]), [np.unique(key) for key in keys]
    once = len(np.unique(np.column_stack(keys), axis=0)) == size
    full = size in (np.prod([len(each) for each in levels]), len(levels[-1]))
    return np.lexsort(keys[::-1]) if once and full and all(map(counts, levels)) else None
