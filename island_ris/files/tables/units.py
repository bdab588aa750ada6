"""Turn a table's cells into numbers, in the unit that the table states."""

import re
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.files.tables.cells import Cell
from island_ris.files.tables.columns import Column, Found, words

_STATED = re.compile(
    r"\b(?:in|units?\W*)\s*\b([^\W\d]+)|[(\[]\s*([^\s)\]]+)\s*[)\]]", re.IGNORECASE
)
_WITH_UNIT = re.compile(r"(.*\d\.?) ?([^\W\d]+|[%°])")


class Units(NamedTuple):
    """The units that a quantity may be given in."""

    expected: str
    divisors: dict[str, float]
    """How many of each unit that is converted make one of ours."""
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


def numbers(column: Column, found: Found, units: Units) -> Array:
    """Return a column's numbers. A cell's own unit wins over its heading's, and that a title's."""
    common = units.divisor(column.heading) or _stated(f"{found.titles} {found.comments}", units)
    beside = [each.cells for each in found.columns if each.words in (["unit"], ["units"])]
    values = []
    for index, cell in enumerate(column.cells):
        value, unit = cell.value, beside[0][index].text if beside else ""
        if value is None and (parts := _WITH_UNIT.fullmatch(cell.text[:100])):
            value, unit = cell._replace(text=parts[1]).value, parts[2]
        place = f"row {cell.row}, column {cell.column}"
        if not cell.text:
            raise InputError(f"{place} has nothing under {column.heading[:40]!r}")
        divisor = units.divisor(unit) if unit.strip("-") else common
        if value is None or divisor is None:
            raise cell.refusal(f"a number, for {units.expected}")
        if not np.isfinite(value):
            raise InputError(f"{place} holds {value}; expected a number")
        values.append(value / divisor)
    return np.array(values)


def _stated(titles: str, units: Units) -> float:
    stated = {units.divisor(found[1] or found[2]) for found in _STATED.finditer(titles)}
    if len(divisors := [each for each in stated if each]) > 1:
        raise InputError("its titles name several units; put the unit in each column's heading")
    return divisors[0] if divisors else 1.0


def require_no_grouping(cells: list[Cell], delimiter: str) -> None:
    """Refuse 1,250 and 1.250 where the other cells leave open whether they are thousands."""
    for mark, other in (",.", ".,"):
        marked = [cell for cell in cells if mark in cell.text]
        grouped = [c for c in marked if re.match(rf"[+-]?[1-9]\d?\d?[{mark}]\d{{3}}(?!\d)", c.text)]
        unusual = mark == "," and delimiter != ";" and grouped == marked
        if grouped and (unusual or any(other in cell.text for cell in cells)):
            raise grouped[0].refusal("a number with a decimal point and no thousands separator")
