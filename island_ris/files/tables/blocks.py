"""Part a labelled table into the values of a quantity, and the labels of their rows and columns."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from island_ris.errors import InputError
from island_ris.files.tables.cells import Cell
from island_ris.files.tables.labels import (
    Key,
    counts,
    index_kind,
    keys_of,
    kinds_in,
    main_stem,
    stem,
    whole,
    with_elements,
)
from island_ris.files.tables.quantities import BESIDE_PHASES, PHASES, POWERS, Need, Quantity
from island_ris.files.tables.table import Column, Table


class Values(NamedTuple):
    """One way to part a table."""

    table: Table
    columns: list[Column]
    labels: Column | None
    """Of the rows, under the corner cell."""

    @property
    def others(self) -> list[Column]:
        """All columns that hold no values, cut to the same length."""
        return self.table.without(self.columns, len(self.columns[0].cells))

    def keys(self, axes: Mapping[str, int], doubts: list[str]) -> list[list[Key]]:
        """Return what the labels say of the rows, and what the headings say of the columns."""
        first = self.table.columns[0] if self.labels else None
        corner = kinds_in(first.heading) if first else []
        if first and not re.search(r"[\\/|×]| (x|by|vs\.?) ", first.heading):
            corner = corner[-1:]  # `RIS element` names one side, and `AP / UE` both
        # Above phase_1, phase_2 and on, a corner that says `element` is about those.
        above = self.table.sideways and stem(self.columns[0].heading) and corner == [*axes][-1:]
        down = []
        for column in (each for each in self.others if not _is_set_beside(each)):
            kind, in_front = _counted(column), first and column.cells[0] is first.cells[0]
            if in_front and (above or len(corner) > 1 or not kind):
                kind = corner[0] if corner and not above else "index"
            _require_labels(column, kind in axes, bool(in_front) and "realization" in axes)
            keys = keys_of(column.cells, column.called, kind)
            down += _ours(keys, axes) if in_front and column.cells[0].is_name else keys
        said = {key.kind for key in down}
        kind = next((each for each in reversed(corner) if each not in said), "index")
        headings = [Cell(each.heading, 0, 0) for each in self.columns]
        numbered = len(headings) > 1 or stem(headings[0].text)
        across = _ours(keys_of(headings, "the headings", kind), axes) if numbered else []
        if any(each.heads(headings[0].text) for each in (PHASES, *BESIDE_PHASES.values())):
            across = [key._replace(strict=True) for key in across]
        parted = "surface" in axes or "element" not in axes
        return [keys if parted else with_elements(keys, doubts) for keys in (down, across)]


def partings(table: Table, need: Need) -> Iterator[Values]:
    """Yield the ways to part a table, first those that take bare numbers that count for labels."""
    first, top = table.columns[0], [column.cells[0] for column in table.columns]
    numbers = [cell for cell in top if not cell.is_name]
    bare = not (table.header or table.sideways or top[0].is_name) and len(first.cells) > 1
    if bare and counts(whole(numbers)) and (len(numbers) > 1 or len(top) == 1):
        columns = [Column(each.cells[0].text, each.cells[1:]) for each in table.columns]
        yield from partings(table._replace(columns=columns, header=[top]), need)
        if len(numbers) > 2:
            return
    for columns in _candidates(table, need):
        if columns[0].cells[0] is not first.cells[0]:
            labels = _counted(first) or not first.heading or _holds_labels(table)
            yield Values(table, columns, first if labels else None)
            continue
        if len(columns) > 1 and _could_count(first, table, need):
            yield Values(table, columns[1:], first)
            if counts(whole(first.cells)) and len(first.cells) > 1 + (need.quantity is POWERS):
                continue
        yield Values(table, columns, None)


def _candidates(table: Table, need: Need) -> Iterator[list[Column]]:
    """Yield the columns under the quantity's name, or else a numbered series, or else all."""
    quantity, other = need.quantity, POWERS if need.quantity is PHASES else PHASES
    columns = table.columns[_holds_labels(table) :]
    named, plain = quantity.among(columns), [c for c in columns if not _is_aside(c, table)]
    series = main_stem([each.heading for each in plain])
    sure = len(named) > 1 or any(quantity.is_plainly(each.heading) for each in named)
    if need.only_named and not sure:
        raise need.absence(each.heading for each in named)
    if named:
        yield named if len(named) > 1 else [_trimmed(named[0], table, need)]
        # One heading may also be a title above one row, or that of a note such as phase_bits.
        title = len(named) == len(named[0].cells) == 1 and not any(map(_counted, table.columns))
        if need.only_named or not (title or (series and not sure)):
            return
    columns = (
        [each for each in columns if stem(each.heading) == series] if series else plain or columns
    )
    kept = [c for c in columns if not (other.heads(c.heading) or _is_set_beside(c, quantity))]
    alone = table.caption or columns[0].heading * (len(table.columns) == 1)
    if other.is_plainly(alone) or not (kept or alone or named):
        raise InputError(f"holds {other.name}, and no column headed {quantity.variables[1]!r}")
    yield kept or columns


def _is_set_beside(column: Column, but: Quantity | None = None) -> bool:
    """Whether a column plainly holds gains, splits or the like."""
    return any(q is not but and q.is_plainly(column.heading) for q in BESIDE_PHASES.values())


def _counted(column: Column) -> str | None:
    """Return what a column counts, if it is headed as an index, such as `AP` or `Unnamed: 0`."""
    bare = column.words and (not stem(column.heading) or "unnamed" in column.words)
    return index_kind(column.heading) if bare else None


def _holds_labels(table: Table) -> bool:
    """Whether the first column surely labels the rows, whatever its corner cell says."""
    first, *rest = table.columns
    series = main_stem([each.heading for each in rest])
    if not rest or (series and series == stem(first.heading)):
        return False
    numbered = bool(series) and counts(whole(first.cells))
    return numbered or all(cell.is_name for cell in first.cells)


def _is_aside(column: Column, table: Table) -> bool:
    """Whether a column holds an index or notes."""
    if _counted(column) or (table.header and column is table.columns[0] and not column.heading):
        return any(cell.is_name for cell in column.cells) or whole(column.cells) is not None
    notes = all(cell.is_name or not cell.text for cell in column.cells)
    return notes and bool(column.heading or column is table.columns[-1])


def _could_count(first: Column, table: Table, need: Need) -> bool:
    if (index := whole(first.cells)) is None:
        return False
    if (np.diff(index) != 1).any() and table.split.delimiter == "," and len(table.columns) == 2:
        return counts(index) and whole(table.columns[1].cells) is None  # or commas mark decimals
    return counts(index) or (need.is_series and 1 < len(index) == len({*index}))


def _trimmed(column: Column, table: Table, need: Need) -> Column:
    """Leave out the empty cells that end a column beside a longer one."""
    keys = [each.cells for each in table.columns if _counted(each) in (*need.axes, "index")]
    size, cells = len(column.cells), column.cells
    while size > 1 and not cells[size - 1].text:
        if size <= math.prod(need.shape) and any(key[size - 1].text for key in keys):
            break
        size -= 1
    return Column(column.heading, cells[:size])


def _require_labels(column: Column, numbers: bool, series: bool) -> None:
    """Refuse a row that lacks its number, or that stands apart from a series of labels."""
    if numbers and any(cell.value is not None for cell in column.cells):
        for cell in (cell for cell in column.cells if whole([cell]) is None):
            raise cell.refusal(f"a whole number under {column.called}")
    if series and (shared := main_stem([cell.text for cell in column.cells])):
        for cell in (cell for cell in column.cells if stem(cell.text) != shared):
            raise cell.refusal("a label like those of the other rows, or no such row")


def _ours(keys: list[Key], axes: Mapping[str, int]) -> list[Key]:
    """Take labels such as RIS1 and RIS2 for a plain index, if they name nothing that we count."""
    (key, *others) = keys
    return keys if others or key.kind in (None, *axes) else [key._replace(kind="index")]
