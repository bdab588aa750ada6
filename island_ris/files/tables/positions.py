"""Positions of APs or users from a labelled table."""

import re
from collections.abc import Sequence
from pathlib import Path

from island_ris.errors import InputError
from island_ris.files.reading import read_text, reading
from island_ris.files.tables.cells import Cell, Row, fused_points
from island_ris.files.tables.coordinates import (
    axis_of,
    choose,
    foreign_words,
    is_heading,
    letter_of,
)
from island_ris.files.tables.labels import counts, index_kind, keys_of, places, whole, words
from island_ris.files.tables.layout import read_table
from island_ris.files.tables.table import Column, Parsed, Table
from island_ris.files.tables.units import Units, numbers, require_no_grouping

METRES = Units(
    "positions in metres, on a flat map",
    dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0)
    | dict.fromkeys(("km", "kilometre", "kilometres", "kilometer", "kilometers"), 1e-3)
    | dict.fromkeys(("cm", "centimetres", "centimeters"), 100.0)
    | dict.fromkeys(("mm", "millimetres", "millimeters"), 1000.0)
    | dict.fromkeys(("ft", "feet", "foot"), 1 / 0.3048)
    | {"usft": 3937 / 1200, "dm": 10.0},
    {
        "latitude or longitude": r"lat|latitude|lon|long|lng|longitude|deg|degrees|\w*°",
        "another unit": "mi|miles|[nuµ]m|in$|yd|yards|inch|inches|px|pixels|wavelengths|lambda|λ",
    },
)


def read_positions(path: Path, kind: str, most: int) -> Parsed:
    """Return the [x, y] or [x, y, z], in metres, of each `kind`: ap or user."""

    def read(table: Table) -> Parsed:
        table = table.upright(wanted)
        if not any(wanted(heading) or cells[-1].point for heading, cells in table.columns):
            return _by_place(table, kind)
        for heading, cells in table.columns if table.sideways else ():
            if len(cells) in (2, 3) and {"north", "east"} & {*words(heading)}:
                raise InputError(f"{heading[:40]!r} could name a place or an axis; add headings")
        return by_headings(table, kind)

    def wanted(cell: str) -> bool:
        named = is_heading(cell) or (surveyed and letter_of(cell) in ("e", "n"))
        return named and not re.match(r"\w+,[-\d]", cell)  # which is a row, wrongly split

    with reading(path, "a table of positions"):
        text = read_text(path, legacy=True)
        surveyed = bool(re.search(r"(?im)^(?=.*(\b|_)e(\b|_))(?=.*(\b|_)n(\b|_))", text[:10_000]))
        # A line that is all in square brackets is a row, and not a point in a cell.
        rows = re.fullmatch(r"\s*\[[^a-df-z]*", text.rstrip().rpartition("\n")[2])
        text = text if rows else fused_points(text)
        any_name = (lambda cell: Cell(cell, 0, 0).is_name) if "‹" in text else wanted  # over points
        found = read_table(text, most, any_name, read)
        if len(found.values) > most:
            raise InputError(f"has {len(found.values):,} positions; the limit is {most:,}")
    return found


def by_headings(table: Table, kind: str, doubts: Sequence[str] = ()) -> Parsed:
    """Return the positions under the headings that name their axes."""
    columns, passed = choose(table.columns, kind)
    for column in columns:
        unit = re.search(r"[(\[]([^)\]-]+)[)\]]", column.heading)
        if unit and not METRES.divisor(column.heading) and foreign_words(unit[1]):
            raise InputError(f"has the unit {unit[1][:20]!r}; expected m, km, cm, mm or ft")
    if len({len(column.cells) for column in columns}) > 1:
        raise InputError("has rows of different lengths for x, y and z")
    if passed:
        used = ", ".join(repr(column.heading[:30]) for column in columns)
        ignored = ", ".join(repr(heading[:30]) for heading in passed[:6])
        doubts = [*doubts, f"the positions are read from {used}, and not from {ignored}"]
    return _in_metres(table, columns, kind, doubts)


def _by_place(table: Table, kind: str) -> Parsed:
    """Take bare columns for x, y and z, after any names or index."""
    first, *rest = columns = table.columns
    headings = "".join(each.heading for each in columns)
    METRES.divisor(" ".join(each.heading for each in columns))
    if re.match(r"[A-Z ]+\(+[-\d]", first.cells[0].text):  # another geometry, such as a line
        raise first.cells[0].refusal("a point of two or three coordinates")
    for row in (table.header or table.titles[-1:]) if headings not in ("01", "012") else ():
        _require_title(row, table)
    counting = len(rest) > 1 and len(first.cells) > 1 and counts(whole(first.cells))
    if counting and len(rest) == 2 and not headings:
        raise InputError("its first column could be an index or x; add headings such as n, x, y")
    if len(columns := rest if counting or first.cells[-1].is_name else columns) not in (2, 3):
        raise InputError(
            f"holds {len(first.cells)} rows of {len(columns)} numbers; expected x, y and perhaps z "
            "in each row, or columns with those headings"
        )
    numbered = not headings and "".join(each.cells[0].text for each in columns) in ("01", "012")
    doubt = f"row {first.cells[0].row} is read as a position; if it is a heading, write x, y, z"
    return _in_metres(table, columns, kind, [doubt] * numbered)


def _require_title(row: Row, table: Table) -> None:
    """With no count to go by, a bad first row or a misfit heading could pass for a title."""
    axes = "".join(axis_of(cell.text) or "" for cell in row)
    width = len(table.columns) - table.columns[0].cells[-1].is_name
    if {"x", "y"} <= {*axes} and axes != "xyz"[:width]:
        raise InputError(
            f"row {row[0].row} has {len(row)} headings, for {len(table.columns)} columns"
        )
    if any(cell.is_number for cell in row) and table.split.delimiter != " " and not table.header:
        bad = next(cell for cell in reversed(row) if not cell.is_number)
        raise bad.refusal("a number, or a row of headings x, y and z")
    if table.header or len(row) == len(table.columns) or row[0].is_number:
        raise InputError(f"row {row[0].row} is neither numbers nor the headings x, y and z")


def _in_metres(table: Table, columns: list[Column], kind: str, doubts: Sequence[str]) -> Parsed:
    require_no_grouping([cell for each in columns for cell in each.cells], table.split.delimiter)
    others, first = table.without(columns, len(columns[0].cells)), table.columns[0]
    corner = first in others and not (foreign_words(first.heading) or is_heading(first.heading))
    states_unit = corner and first.heading != "m" and METRES.divisor(first.heading)
    positions, unit = numbers(columns, table, METRES, first if states_unit else None)
    keys = [key for c in others for key in keys_of(c.cells, c.called, index_kind(c.heading))]
    at, how = places([key for key in keys if counts(key.numbers)], kind, len(positions), [])
    axes = ", ".join(f"{axis} is {each.called}" for axis, each in zip("xyz", columns, strict=False))
    how = f"{table.along(0, [kind], len(at), how)}; {axes}; in {unit}"
    return Parsed(positions[at.argsort()], how + table.passed_over(others, how), doubts)
