"""Long tables with known headings, from a file or a DataFrame, a block of rows at a time.

The heading is found as in every other table. Below it, whole columns are converted at once, as
millions of rows cannot afford an object for each cell.
"""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError, near
from island_ris.files.reading import read_text
from island_ris.files.tables.cells import COMMENT, NO_TEXT, TOTAL, Cell, Row, Split, splits
from island_ris.files.tables.layout import headings_of, is_units
from island_ris.files.tables.table import Column, Table
from island_ris.frames import by_heading

_HEAD_LINES = 200  # that are searched for the heading: more allow longer titles, and take longer
_BLOCK_ROWS = 10_000  # enough to make NumPy's overhead small, and few enough to stay in the cache
_LINE = re.compile(r".*\n|.+")

Naming = Callable[[str], str | None]
"""Gives our name of the column under a heading, or None for one that is of no use to us."""


@dataclass(frozen=True)
class Chunk:
    """Some rows of the columns that we know."""

    headings: Mapping[str, str]
    cells: Mapping[str, Sequence[Any]]
    rows: Array
    """As an editor numbers them. A DataFrame's count from 1."""
    places: Mapping[str, int]
    head: Table
    """All headings, with what stands above them and the rows left out so far, and no cells."""

    def cell(self, name: str, at: int) -> Cell:
        """Return one cell, as text."""
        value = self.cells[name][at]
        text = "" if value is None else str(value).strip().strip("'")
        return Cell(text, int(self.rows[at]), self.places[name] + 1)

    def column(self, name: str) -> Column:
        """Return all cells of a column."""
        return Column(self.headings[name], [self.cell(name, at) for at in range(len(self.rows))])

    def account(self, rows: str, units: str) -> str:
        """Say how the table was read."""
        how = f"{rows}; columns {', '.join(repr(each) for each in self.headings.values())}; {units}"
        return how + self.head.passed_over((c for c in self.head.columns if c.heading), how)

    def require(self, name: str, sound: Array, expected: str | Callable[[int], str]) -> None:
        """Refuse the first cell of a column that is not `sound`."""
        if not sound.all():
            at = int(sound.argmin())
            text = self.cell(name, at).text
            raise InputError(
                f"row {self.rows[at]} has {repr(text[:40]) if text else 'nothing'} under "
                f"{self.headings[name][:40]!r}; "
                f"expected {expected if isinstance(expected, str) else expected(at)}"
            )

    def numbers(self, name: str) -> Array:
        """Return a column's numbers, with NaN for a cell that holds none."""
        cells = self.cells[name]
        for texts in (cells, (str(cell).replace(",", ".") for cell in cells)):
            with suppress(TypeError, ValueError, OverflowError):
                return np.fromiter(map(float, texts), float, len(cells))
        return np.array([cell.value for cell in self.column(name).cells], float)

    def indices(self, name: str) -> Array:
        """Return a column of whole numbers from 0."""
        values = self.numbers(name)
        whole = (values >= 0) & (values < 2**53) & (values == np.floor(values))
        self.require(name, whole, "a node's index, a whole number from 0")
        texts = list(map(str, self.cells[name]))
        if ("000" in "".join(texts)) and any(text.strip().isdigit() for text in texts):
            grouped = np.array([text.strip().endswith((",000", ".000")) for text in texts])
            self.require(name, ~grouped, "an index with no thousands separator")
        return values.astype(int)

    def choices(self, name: str, known: Sequence[str], spell: Callable[[str], str]) -> Array:
        """Return the place of each cell's word among those that are known."""
        texts, places = list(map(str, self.cells[name])), {w: n for n, w in enumerate(known)}
        found = {text: places.get(spell(text), -1) for text in set(texts)}
        chosen = np.array([found[text] for text in texts], int)
        self.require(name, chosen >= 0, f"{', '.join(known[:-1])} or {known[-1]}")
        return chosen


@dataclass(frozen=True)
class Sheet:
    """What a kind of table must hold."""

    naming: Naming
    required: Mapping[str, Sequence[str]]
    """For each of our names, the headings that the manual gives it."""
    most_rows: int
    most_bytes: int
    synonym: Naming = lambda _: None

    def blocks(self, source: Any, rows: int = _BLOCK_ROWS) -> Iterator[Chunk]:
        """Yield the rows of a file or a DataFrame."""
        read, total = self._of_file if isinstance(source, Path) else self._of_frame, 0
        for block in read(source, rows):
            if (total := total + len(block.rows)) > self.most_rows:
                raise InputError(f"has too many rows; the limit is {self.most_rows:,}")
            yield block
        if not total:
            raise InputError("has no rows below its headings")

    def _places(self, head: Table) -> dict[str, int]:
        """Return the place of each column that we know. A synonym serves where ours is missing."""
        headings, places = [each.heading for each in head.columns], dict[str, int]()
        where = f"row {head.header[0][0].row}, the heading," if head.header else "its heading"
        ours = {*map(self.naming, headings)}
        for place, heading in enumerate(headings):
            other = None if self.synonym(heading) in ours else self.synonym(heading)
            if (name := self.naming(heading) or other) and places.setdefault(name, place) != place:
                first = headings[places[name]].strip()
                raise InputError(
                    f"{where} has both {first[:40]!r} and {heading.strip()[:40]!r}; keep one"
                )
        if missing := [each for name, each in self.required.items() if name not in places]:
            others = [each for each in headings if not self.naming(each)]
            slips = near(missing[0][0], others)
            raise InputError(
                f"{where} has no column {', nor '.join(' or '.join(each) for each in missing)}"
                + (f"; is {slips[0][:40]!r} meant to be {missing[0][0]}?" if slips else "")
            )
        return places

    def _of_frame(self, frame: Any, size: int) -> Iterator[Chunk]:
        if is_mapping := isinstance(frame, Mapping):
            frame = {heading: np.asarray(each, object) for heading, each in frame.items()}
            if len(shapes := {each.shape for each in frame.values()}) != 1 or len(*shapes) != 1:
                raise InputError("has columns that are not lists of one length")
        for start in range(0, shapes.pop()[0] if is_mapping else len(frame), size):
            part = slice(start, start + size)
            table = (
                {h: c[part] for h, c in frame.items()} if is_mapping else by_heading(frame[part])
            )
            if not isinstance(table, Mapping):
                raise InputError("has no headings; expected columns with names")
            headings, columns = list(map(str, table)), list(map(list, table.values()))
            head = Table([Column(heading, []) for heading in headings])
            yield self._block(head, columns, start + 1 + np.arange(len(columns[0])))

    def _of_file(self, path: Path, size: int) -> Iterator[Chunk]:
        text = read_text(path, legacy=True, most_bytes=self.most_bytes)
        head = self._head("".join(itertools.islice(_lines(text), _HEAD_LINES)))
        rows = _body(text, head, [*self._places(head).values()])
        while numbered := list(itertools.islice(rows, size)):
            numbers, cells = zip(*numbered, strict=True)
            yield self._block(head, list(zip(*cells, strict=True)), np.array(numbers))

    def _block(self, head: Table, columns: Sequence[Sequence[Any]], rows: Array) -> Chunk:
        places = self._places(head)
        headings = {name: head.columns[place].heading for name, place in places.items()}
        return Chunk(headings, {name: columns[n] for name, n in places.items()}, rows, places, head)

    def _head(self, text: str) -> Table:
        """Return a table with no cells, under the row with the most known headings."""

        def known(row: Row) -> int:
            return len({self.naming(c.text) or self.synonym(c.text) for c in row} - {None})

        ways = itertools.chain(*splits(text, _HEAD_LINES, lambda cell: bool(self.naming(cell))))
        rows = [(row, split) for split in ways for row in (*split.rows, *split.comments)]
        top, split = max(rows, key=lambda each: known(each[0]), default=([], NO_TEXT))
        if not known(top):
            names = ", ".join(each[0] for each in self.required.values())
            raise InputError(f"has no row of headings; expected {names}")
        below = next((row for row in split.rows if row[0].row > top[0].row), top)
        header = [top, below] if is_units(below) and below is not top else [top]
        titles, comments = ([r for r in each if r[0].row < top[0].row] for each in split[:2])
        columns = [Column(heading, []) for heading in headings_of(header, len(top))]
        return Table(columns, header, titles, Split([], comments, split.delimiter, [], []))


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in _LINE.finditer(text))


def _body(text: str, head: Table, keys: list[int]) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each row below the headings, one cell for each.

    Empty rows, comments, totals and repeated headings are left out, and `head` is told of them.
    `keys` are the columns that we know.
    """
    headings, above = [cell.text for cell in head.header[0]], head.header[-1][0].row
    lines, delimiter = itertools.islice(_lines(text), above, None), head.split.delimiter
    kept = ("#\n" if COMMENT.match(line) or line.startswith("```") else line for line in lines)
    reader = csv.reader(kept, delimiter=delimiter, skipinitialspace=True, strict=True)
    width, number, indexed, key = len(headings), above, None, min(keys)
    try:
        for cells in reader:
            first, number = number + 1, above + reader.line_num
            if not (filled := next(filter(str.strip, cells), "").strip()):
                continue
            if cells == ["#"] or (len(cells) > key and cells[key].strip() == headings[key]):
                head.split.comments.append([Cell("", first, 1)])
                continue
            if TOTAL.fullmatch(filled) and {"", filled} & {"".join(cells[n : n + 1]) for n in keys}:
                head.split.totals.append([Cell(filled, first, 1)])
                continue
            if indexed is None:  # R and pandas may give their index no heading
                longer = len(cells) == width + 1 and cells[-1].strip()
                indexed = bool(longer and delimiter != "," and cells[0] in ("0", "1"))
            if indexed or len(cells) != width:
                cells = cells[indexed:]
                if "".join(cells[width:]).strip():
                    raise InputError(
                        f"row {first} has {len(cells)} cells, and the heading {width}"
                        + "; if its commas mark decimals, use points" * (delimiter == ",")
                    )
                cells = (cells + [""] * width)[:width]
            yield first, cells
    except csv.Error:
        raise InputError(f"row {number + 1} has a stray quotation mark") from None
