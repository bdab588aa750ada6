"""The settings that place APs, users and surfaces, from a file or a program's labelled table."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from island_ris import limits
from island_ris.errors import InputError, about
from island_ris.files.tables.cells import Cell, fused_points
from island_ris.files.tables.coordinates import foreign_words, is_heading
from island_ris.files.tables.labels import index_kind
from island_ris.files.tables.positions import METRES, by_headings, read_positions
from island_ris.files.tables.table import Column, Table
from island_ris.schema import canonical_keys, is_unset, setting_name
from island_ris.toml_text import read_value
from island_ris.typed import plain, user_path

_SETTINGS = {"ap_positions": ("ap", limits.MAX_APS), "user_positions": ("user", limits.MAX_USERS)}


def with_positions(settings: Mapping[str, Any], folder: Path = Path()) -> dict[str, Any]:
    """Return the settings with tables of positions as numbers. Files are found from `folder`."""
    resolved = dict(settings)
    for key, value in settings.items():
        if is_positions_file(name := setting_name(key), value):
            with about(name):
                path = folder / user_path(value)
                found = read_positions(path, *_SETTINGS[name])
            resolved[key] = found.told(f"{name}: {path}").tolist()
        elif name in _SETTINGS:
            value = read_value(value) if isinstance(value, str) else plain(name, value)
            resolved[key] = _of_value(name, value, _SETTINGS[name][0])
        elif name == "surfaces":
            resolved[key] = _surfaces(plain(name, value))
    return resolved


def is_positions_file(name: str, value: Any) -> bool:
    """Tell whether a setting's value names a file, where it could have listed the positions."""
    if isinstance(value, str) and (is_unset(value) or re.fullmatch(r"\s*[\[(].*[\])]\s*", value)):
        return False
    return name in _SETTINGS and isinstance(value, str | os.PathLike) and value != ""


def _of_value(name: str, value: Any, kind: str) -> Any:
    """Read a dict of columns, a list of dicts or a list of WKT points. Leave all else as it is."""
    if isinstance(value, list) and value and all(isinstance(row, Mapping) for row in value):
        headings = dict.fromkeys(heading for row in value for heading in row)
        value = {heading: [row.get(heading) for row in value] for heading in headings}
    elif isinstance(value, list) and value and isinstance(value[0], str) and _cell(value[0]).point:
        value = {"position": value}
    if not isinstance(value, Mapping):
        return value
    rows = max((len(each) for each in value.values() if isinstance(each, list)), default=1)
    notes: list[str] = []
    with about(name):
        columns = []
        for place, (heading, each) in enumerate(value.items(), 1):
            cells = enumerate(each if isinstance(each, list) else [each] * rows, 1)
            columns.append(Column(str(heading), [_cell(cell, row, place) for row, cell in cells]))
        if _are_unnamed(columns):
            if not all(each.heading.isdigit() for each in columns):
                notes.append(f"its columns {', '.join(map(str, value))} are read as x, y and z")
            columns = [Column(axis, each.cells) for axis, each in zip("xyz", columns, strict=False)]
        return by_headings(Table(columns), kind, notes).told(name).tolist()


def _cell(value: Any, row: int = 0, column: int = 0) -> Cell:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return Cell("" if value is None else fused_points(text).strip(), row, column)


def _are_unnamed(columns: list[Column]) -> bool:
    """Whether two or three columns of numbers have headings that say nothing, such as f0 and f1."""
    return len(columns) in (2, 3) and all(
        not (is_heading(heading) or METRES.divisor(heading))
        and (heading.isdigit() or (not index_kind(heading) and heading.lower() != "e"))
        and all(cell.value is not None for cell in cells)
        for heading, cells in columns
    )


def _surfaces(value: Any) -> Any:
    """Read a table with a row for each surface, and any position that has labels or is WKT."""
    if isinstance(value, Mapping):
        table = canonical_keys(value)
        if not isinstance(facing := table.get("facing_deg"), list):
            return _surfaces([value])
        if any(not isinstance(each, list) or len(each) != len(facing) for each in table.values()):
            raise InputError("surfaces has columns of different lengths")
        value = [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]
    return list(map(_surface, value)) if isinstance(value, list) else value


def _surface(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given
    surface = canonical_keys(given)
    if "position" not in surface:
        keys = [key for key, value in surface.items() if _is_position(key, value)]
        surface |= {"position": {key: surface.pop(key) for key in keys}} if keys else {}
    if "position" in surface:
        (surface["position"],) = _of_value("surfaces", [surface["position"]], "surface")
    return surface


def _is_position(heading: str, value: Any) -> bool:
    return is_heading(heading) or bool(_cell(value).point and not foreign_words(heading))
