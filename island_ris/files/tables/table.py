"""The labelled table, which every kind of table is read into, and the account of its reading."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import warn
from island_ris.files.reading import note
from island_ris.files.tables.cells import NO_TEXT, Cell, Row, Split
from island_ris.files.tables.labels import plural, words

_FEW = 5  # names that an account lists, before it counts the others

Heading = Callable[[str], bool]
"""Tells whether a cell heads a column that we know."""


class Column(NamedTuple):
    """A column's heading, with any unit from the row below it, and its cells."""

    heading: str
    cells: list[Cell]

    @property
    def words(self) -> list[str]:
        """The heading in lower case: `posX_m` is pos, x and m."""
        return words(self.heading)

    @property
    def called(self) -> str:
        """What messages call it."""
        return repr(self.heading[:40]) if self.heading else f"column {self.cells[0].column}"


class Table(NamedTuple):
    """Columns under their headings. The first may hold row labels, under a corner cell."""

    columns: list[Column]
    header: Sequence[Row] = ()
    """The rows that the headings come from."""
    titles: Sequence[Row] = ()
    split: Split = NO_TEXT
    sideways: bool = False
    """Whether the columns are the rows of the file."""

    @property
    def caption(self) -> str:
        """With no headings, the last title stands for them all."""
        return "" if self.header or self.sideways else text_of(self.titles[-1:])

    @property
    def gaps(self) -> list[int]:
        """The rows of empty cells among the data, as a spacer or a failed run leaves them."""
        if not self.split.empty:
            return []
        first, last = self.columns[0].cells[0].row, self.columns[-1].cells[-1].row
        top = self.header[-1][0].row if self.header else first if self.titles else 0
        return [row for row in self.split.empty if top < row < last]

    def upright(self, wanted: Heading) -> "Table":
        """Turn a table such as `phase, 0.5, 1.5`, whose `wanted` headings stand before its rows."""
        (corner, labels), *rest = self.columns
        headed = any(wanted(each.heading) for each in self.columns)
        if headed or not rest or not any(wanted(cell.text) for cell in labels):
            return self
        columns = [Column(c.text, [each.cells[n] for each in rest]) for n, c in enumerate(labels)]
        for row in self.header[:1]:
            across = [Cell(each.heading, row[0].row, each.cells[0].column) for each in rest]
            columns.insert(0, Column(corner, across))
        return self._replace(columns=columns, sideways=True)

    def without(self, columns: Iterable[Column], size: int) -> list[Column]:
        """Return the other columns that hold anything, cut to `size` rows."""
        taken = {each.cells[0][1:] for each in columns}
        others = (each for each in self.columns if each.cells and each.cells[0][1:] not in taken)
        return [Column(h, cells[:size]) for h, cells in others if any(c.text for c in cells)]

    def side(self, number: int) -> str:
        """Return what side 0, the rows, or side 1, the columns, are in the file."""
        return ("rows", "columns")[number ^ self.sideways]

    def along(self, side: int, kinds: Iterable[str], size: int, order: str) -> str:
        """Say what runs along a side."""
        return f"{size:,} {self.side(side)} are {' and '.join(map(plural, kinds))}, {order}"

    def passed_over(self, others: Iterable[Column], said: str) -> str:
        """Say what was not read, and why. Of the `others`, those count that were not `said`."""
        rows = {
            "as titles": [row[0].row for row in self.titles],
            "as comments": [r[0].row for r in self.split.comments if r not in self.header],
            "as totals": [row[0].row for row in self.split.totals],
            "as empty": self.gaps,
            "as dashes": [r[0].row for r in self.header if not text_of([r]).strip("-: ")],
        }
        parts = {why: [f"row {row}" for row in sorted(each)] for why, each in rows.items()}
        parts["as not needed"] = [each.called for each in others if each.called not in said]
        reasons = [f"{listed(each)} {why}" for why, each in parts.items() if each]
        return f"; passed over {', and '.join(reasons)}" * bool(reasons)


class Parsed(NamedTuple):
    """What was made of a table, and how."""

    values: Array
    how: str
    doubts: Sequence[str] = ()
    indices: Array = np.zeros(1, int)
    """The realizations that it holds."""
    axis: int | None = None
    """Along which an array holds them."""

    def told(self, source: object) -> Array:
        """Say how it was read, warn of what is in doubt, and return the values."""
        note(source, self.how)
        for doubt in dict.fromkeys(self.doubts):
            warn(f"{source}: {doubt}")
        return self.values


def text_of(rows: Iterable[Row]) -> str:
    """Return the cells of these rows as one line."""
    return " ".join(cell.text for row in rows for cell in row)


def listed(names: Sequence[str]) -> str:
    """Name a few things, and count the others."""
    more = f" and {len(names) - _FEW:,} more" * (len(names) > _FEW)
    return ", ".join(names[:_FEW]) + more
