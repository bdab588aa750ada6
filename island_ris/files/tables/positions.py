"""Positions of APs and users from a CSV file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.errors import InputError, about
from island_ris.files.reading import reading
from island_ris.files.tables.cells import Table
from island_ris.files.tables.columns import Column, Found, bare, headed, read_table, words
from island_ris.files.tables.ordering import counts, order
from island_ris.files.tables.units import Units, numbers, require_no_grouping
from island_ris.files.text import read_text
from island_ris.schema import is_unset, setting_name
from island_ris.toml_text import read_value
from island_ris.typed import plain, user_path

_SETTINGS = {"ap_positions": ("ap", limits.MAX_APS), "user_positions": ("user", limits.MAX_USERS)}
_AXES = {
    "x": {"x", "xpos", "posx", "xcoord", "east", "easting"},
    "y": {"y", "ypos", "posy", "ycoord", "north", "northing"},
    "z": {"z", "zpos", "posz", "zcoord", "h", "height", "up", "alt", "altitude"},
}
_METRES = Units(
    "positions in metres, on a flat map",
    dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0)
    | dict.fromkeys(("km", "kilometres", "kilometers"), 1e-3)
    | dict.fromkeys(("cm", "centimetres", "centimeters"), 100.0)
    | dict.fromkeys(("mm", "millimetres", "millimeters"), 1000.0)
    | dict.fromkeys(("ft", "feet"), 1 / 0.3048),
    {
        "latitude or longitude": r"lat|latitude|lon|long|lng|longitude|deg|degrees|\w*°",
        "another unit": "mi|miles|yd|yards|inch|inches|px|pixels|wavelengths|lambda|λ",
    },
)


def with_positions(settings: Mapping[str, Any], folder: Path = Path()) -> dict[str, Any]:
    """Return the settings with each file of positions, found from `folder`, read into numbers."""
    resolved = dict(settings)
    for key, value in settings.items():
        if is_positions_file(name := setting_name(key), value):
            with about(name):
                resolved[key] = load_positions(folder / user_path(value), *_SETTINGS[name]).tolist()
        elif name in _SETTINGS:
            resolved[key] = read_value(value) if isinstance(value, str) else plain(name, value)
    return resolved


def is_positions_file(name: str, value: Any) -> bool:
    """Tell whether a setting's value names a file, where it could have listed the positions."""
    if isinstance(value, str) and (is_unset(value) or re.fullmatch(r"\s*[\[(].*[\])]\s*", value)):
        return False
    return name in _SETTINGS and isinstance(value, str | os.PathLike) and value != ""


def load_positions(path: Path, kind: str, most: int) -> Array:
    """Return the [x, y] or [x, y, z], in metres, of each `kind`: ap or user."""

    def read(table: Table) -> Array:
        found = headed(table, _is_axis)
        found, columns = (found, _by_heading(found, kind)) if found else _by_place(table)
        require_no_grouping([cell for each in columns for cell in each.cells], found.delimiter)
        positions = np.column_stack([numbers(each, found, _METRES) for each in columns])
        others = [each for each in found.columns if each not in columns]
        return positions[order(others, len(positions), kind, any_labels=True)]

    with reading(path, "a table of positions"):
        positions = read_table(read_text(path, legacy=True), most, _is_axis, read)
        if len(positions) > most:
            raise InputError(f"has {len(positions):,} positions; the limit is {most:,}")
    return positions


def _is_axis(heading: str) -> bool:
    spelt = words(heading)
    return len(spelt) <= 4 and sum(not each.isdisjoint(spelt) for each in _AXES.values()) == 1


def _by_heading(found: Found, kind: str) -> list[Column]:
    chosen = []
    for axis, spellings in _AXES.items():
        columns = [c for c in found.columns if _is_axis(c.heading) and spellings & {*c.words}]
        if len(columns) > 1:  # such as ap_x beside user_x
            columns = [column for column in columns if kind in column.words] or columns
        if len(columns) > 1 or (not columns and axis != "z"):
            headings = ", ".join(repr(column.heading[:20]) for column in found.columns[:8])
            raise InputError(f"has the headings {headings}; expected one column headed {axis!r}")
        chosen += [column for column in columns if axis != "z" or any(c.text for c in column.cells)]
    for column in chosen:
        unit = re.search(r"[(\[]([^)\]-]+)[)\]]", column.heading)
        if unit and not _METRES.divisor(column.heading):
            raise InputError(f"has the unit {unit[1][:20]!r}; expected m, km, cm, mm or ft")
    if len({len(column.cells) for column in chosen}) > 1:
        raise InputError("has rows of different lengths for x, y and z")
    return chosen


def _by_place(table: Table) -> tuple[Found, list[Column]]:
    """Take bare columns for x, y and z, after any names or index."""
    found = bare(table)
    first, *rest = columns = found.columns
    _METRES.divisor(first.heading)
    above = [row for row in table.flush_left() if row[0].row < first.cells[0].row]
    # With no count to go by, a bad first row would otherwise pass for a title.
    if above and "".join(cell.text for cell in above[-1]) not in ("01", "012"):  # as pandas writes
        row = above[-1]
        if any(cell.is_number for cell in row) and table.delimiter != " ":
            bad = next(cell for cell in reversed(row) if not cell.is_number)
            raise bad.refusal("a number, or a row of headings x, y and z")
        if len(row) == len(columns) or row[0].is_number:
            raise InputError(f"row {row[0].row} is neither numbers nor the headings x, y and z")

    values = np.array([cell.value for cell in first.cells], float)
    counting = len(rest) > 1 and len(values) > 1 and counts(np.sort(values))
    if counting and len(rest) == 2 and not (above and not above[-1][0].text):
        raise InputError("its first column could be an index or x; add headings such as n, x, y")
    indexed = counting or not first.cells[0].is_number
    if len(columns := rest if indexed else columns) not in (2, 3):
        raise InputError(
            f"holds {len(values)} rows of {len(columns)} numbers; expected x, y and perhaps z "
            "in each row, or columns with those headings"
        )
    return found._replace(columns=[Column("", first.cells)] if indexed else []), columns
