"""A phase vector from CSV or plain text, as people type it and spreadsheets save it."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf)", re.IGNORECASE | re.ASCII)
_PHASE_LABEL = re.compile(r"phase|theta|angle|θ", re.IGNORECASE)
_DEGREES = re.compile(r"(?<![a-z])deg(rees?)?(?![a-z])|°", re.IGNORECASE)

_Row = tuple[int, list[str]]  # a line's number and its cells


class _Table(NamedTuple):
    labels: list[str]
    """The last row of words above the numbers."""
    numbers: list[list[float]]
    titles: str
    """The rows above that one."""


def parse_phases(text: str, elements: int) -> Array:
    """Return the `elements` phases of a text: one column, one row, or a column of a table.

    A comma may separate values or mark decimals. Both readings are tried, and the text is accepted
    if exactly one result fits.
    """
    lines = [
        (number, line.strip("[] "))
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;|"[]') and not line.lstrip().lower().startswith(("#", "%", "sep="))
    ]
    results, refusals = [], []
    for delimiter, decimal_comma in _readings([line for _, line in lines], elements):
        try:
            rows = [(number, _cells(line, delimiter)) for number, line in lines]
            rows = _headed_column(rows, elements, gaps_possible=delimiter != " ")
            results.append(_column(_table(rows, decimal_comma), elements))
        except InputError as refusal:
            refusals.append(refusal)
    if not results:
        raise refusals[0]
    if not all(np.array_equal(results[0], other, equal_nan=True) for other in results):
        raise InputError(
            "its commas could separate columns or mark decimals; "
            "use decimal points, or semicolons between columns"
        )
    return results[0]


def _readings(lines: list[str], elements: int) -> Iterator[tuple[str, bool]]:
    """Yield each plausible delimiter, and whether commas then mark decimals."""
    # Punctuation in a title says nothing, so look at the rows with no words and at the last ones.
    last = lines[-elements:] if len(lines) > elements else lines[-1:]
    numeric = "".join([*(line for line in lines if not re.search(r"[^\W\deE]", line)), *last])
    for delimiter in ";\t|":
        if delimiter in numeric:
            yield delimiter, "," in numeric
            return
    if "," not in numeric:
        yield " ", False
    elif "." in numeric:
        yield ",", False
    else:
        yield " ", True
        yield ",", True


def _cells(line: str, delimiter: str) -> list[str]:
    row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip().strip("'") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _headed_column(rows: list[_Row], elements: int, *, gaps_possible: bool) -> list[_Row]:
    """If one column is headed as the phases, drop the others, whatever they hold."""
    if len(rows) <= elements:
        return rows
    titles, table = rows[: -elements - 1], rows[-elements - 1 :]
    header, widths = table[0][1], {len(cells) for _, cells in table}
    named = [column for column, label in enumerate(header) if _PHASE_LABEL.search(label)]
    if len(named) != 1 or max(widths) > len(header) or (len(widths) > 1 and not gaps_possible):
        return rows
    column = [(number, cells[named[0] :][:1]) for number, cells in table]
    for number, cells in column:
        if not any(cells):
            raise InputError(f"line {number} has nothing under {header[named[0]][:40]!r}")
    return titles + column


def _table(rows: list[_Row], decimal_comma: bool) -> _Table:
    labels: list[str] = []
    titles: list[str] = []
    numbers: list[list[float]] = []
    for number, cells in rows:
        spelt = [re.sub(r",(?=\d)", ".", cell) if decimal_comma else cell for cell in cells]
        words = [cell for cell, plain in zip(cells, spelt, strict=True) if not _is_number(plain)]
        if not words:
            numbers.append([float(cell) for cell in spelt])
        elif numbers:
            raise InputError(f"line {number} holds {words[0][:40]!r}; expected a number")
        elif number == rows[-1][0] and words == cells[:1] and _PHASE_LABEL.search(cells[0]):
            titles, labels = titles + labels, words  # one row, with its label in front
            numbers.append([float(cell) for cell in spelt[1:]])
        else:
            titles, labels = titles + labels, cells
    return _Table(labels, numbers, " ".join(titles))


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _column(table: _Table, elements: int) -> Array:
    widths = set(map(len, table.numbers))
    if len(widths) != 1:
        found = "rows of different lengths" if widths else "no numbers"
        raise InputError(f"holds {found}; expected {elements} phases in one row or column")
    values, label = np.array(table.numbers), " ".join(table.labels)
    if values.size == elements and 1 in values.shape:
        phases = values.ravel()
    elif values.shape == (elements, 2) and _counts(values[:, 0]):
        phases = values[:, 1]
    else:
        heading = f" under the heading {label[:40]!r}" if label else ""
        raise InputError(
            f"holds {len(values)} rows of {values.shape[1]} numbers{heading}; expected {elements} "
            "phases in one row, in one column, or in a column headed 'phase'"
        )
    if label and elements > 2 and _counts(phases):
        raise InputError(f"only counts up under {label[:40]!r}; expected phases, not an index")
    if _DEGREES.search(label) or (_DEGREES.search(table.titles) and "rad" not in label.lower()):
        raise InputError("has a header that speaks of degrees; expected phases in radians")
    return phases


def _counts(column: Array) -> bool:
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())
