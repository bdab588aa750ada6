"""Turn a table's cells into numbers, in the unit that the table states."""

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.files.tables.cells import Cell
from island_ris.files.tables.labels import words
from island_ris.files.tables.table import Column, Table, text_of

_STATED = re.compile(
    r"\b(?:in|units?\W*)\s*\b([^\W\d]+)|[(\[]\s*([^\s)\]]+)\s*[)\]]", re.IGNORECASE
)
_WITH_UNIT = re.compile(r"(.*\d\.?) ?([^\W\d]+|[%°])")


class Units(NamedTuple):
    """The units that a quantity may be given in."""

    expected: str
    divisors: dict[str, float]
    """How many of each unit that is converted make one of ours. The first spelling is shown."""
    refused: dict[str, str]
    """A pattern for each unit that is not."""

    def divisor(self, text: str) -> float | None:
        """Return the divisor of the unit in a text, if it names one."""
        spelt = f"{text[:200].lower()} {' '.join(words(text))}"
        for name, pattern in self.refused.items():
            if re.search(rf"(?<![a-z])({pattern})(?![a-z])", spelt):
                raise InputError(f"speaks of {name} in {text[:40]!r}; expected {self.expected}")
        named = (self.divisors[word] for word in reversed(words(text)) if word in self.divisors)
        return next(named, None)


def numbers(
    columns: Sequence[Column], table: Table, units: Units, labels: Column | None = None
) -> tuple[Array, str]:
    """Return the numbers of these columns in our unit, and the units that they were given in.

    The nearest statement wins: the cell's own, a column `unit`, the heading, the row's label, the
    corner cell above the `labels`, and last a title.
    """
    beside = [each.cells for each in table.columns if each.words in (["unit"], ["units"])]
    corner = labels.heading if labels else ""
    of_rows = [_stated(cell.text, units) for cell in labels.cells] if labels else []
    titled = cache(
        lambda: units.divisor(f"{corner} {table.caption}".strip()) or _of_titles(table, units)
    )
    values, seen = np.empty((len(columns[0].cells), len(columns))), set()
    for place, column in enumerate(columns):
        headed = units.divisor(column.heading)
        common = headed or titled()
        for row, cell in enumerate(column.cells):
            value, unit = cell.value, beside[0][row].text if beside else ""
            if value is None and (parts := _WITH_UNIT.fullmatch(cell.text[:100])):
                value, unit = cell._replace(text=parts[1]).value, parts[2]
            where = f"row {cell.row}, column {cell.column}"
            if not cell.text and column.heading:
                raise InputError(f"{where} has nothing under {column.called}; expected a number")
            stated = (not headed and of_rows and of_rows[row]) or common
            divisor = units.divisor(unit) if unit.strip("-") else stated
            if value is None or divisor is None:
                raise cell.refusal(f"a number, for {units.expected}")
            if not math.isfinite(value):
                raise InputError(f"{where} holds {value}; expected a number")
            values[row, place] = value / divisor
            seen.add(divisor)
    names = {divisor: name for name, divisor in reversed(units.divisors.items())}
    return values, " and ".join(names[divisor] for divisor in sorted(seen))


def _of_titles(table: Table, units: Units) -> float:
    titles = text_of(table.titles)
    if "degrees" in units.refused and re.search(r"(?i)(?<![a-z])deg(rees?)?(?![a-z])|°", titles):
        raise InputError(f"has a title that speaks of degrees; expected {units.expected}")
    return _stated(f"{titles} {text_of(table.split.comments)}", units) or 1.0


def _stated(text: str, units: Units) -> float | None:
    """Return the divisor of a unit that prose states, after `in` or in brackets."""
    stated = {units.divisor(found[1] or found[2]) for found in _STATED.finditer(text)} - {None}
    if len(stated) > 1:
        raise InputError("its titles name several units; put the unit in each column's heading")
    return stated.pop() if stated else None


def require_no_grouping(cells: list[Cell], delimiter: str) -> None:
    """Refuse 1,250 and 1.250 where the other cells leave open whether they are thousands."""
    for mark, other in (",.", ".,"):
        marked = [cell for cell in cells if mark in cell.text]
        grouped = [c for c in marked if re.match(rf"[+-]?[1-9]\d?\d?[{mark}]\d{{3}}(?!\d)", c.text)]
        unusual = mark == "," and delimiter != ";" and grouped == marked
        if grouped and (unusual or any(other in cell.text for cell in cells)):
            raise grouped[0].refusal("a number with a decimal point and no thousands separator")
