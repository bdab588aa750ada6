"""Study files and presets, and the settings that they give before any is validated."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self

from island_ris.errors import InputError, shown, suggestion, warn
from island_ris.files.reading import read_text, reading
from island_ris.scenario.site import TABLE_SETTINGS
from island_ris.schema import setting_name
from island_ris.study.names import split_designs, with_file
from island_ris.study.positions import is_positions_file
from island_ris.study.settings import SECTIONS, TABLES, Study, Values, section_of
from island_ris.study.site_tables import table_file
from island_ris.toml_text import read_list, read_toml, read_value, write_pair
from island_ris.typed import MAX_NESTING, plain, user_path

_PRESETS = Path(__file__).with_name("presets")
IN_STEP = "+"


@dataclass(frozen=True)
class Draft:
    """The settings given so far, and those that a sweep varies, each with its list of values."""

    values: Values = field(default_factory=dict)
    sweep: Values = field(default_factory=dict)
    """Settings that vary in step are joined by `+`, and each of their values lists one for each."""

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> Self:
        """Sort nested tables or dotted names by bare name, whichever table they were put in."""
        draft = cls()
        for tables, name, value in _entries(document, []):
            kept = draft.sweep if "sweep" in tables else draft.values
            if name in kept:
                raise InputError(f"{name} is set twice")
            listed = kept is draft.sweep and isinstance(value, str)
            kept[name] = read_list(value) if listed else value
            if IN_STEP in name:
                kept[name] = _steps(name, kept[name])
        names = [each for name in draft.sweep for each in name.split(IN_STEP)]
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f"{name} is swept twice")
        return draft

    @property
    def swept(self) -> Values:
        """Each swept setting's own values."""
        found: Values = {}
        for key, rows in self.sweep.items():
            columns = map(list, zip(*rows, strict=True)) if IN_STEP in key else [rows]
            found.update(zip(key.split(IN_STEP), columns, strict=True))
        return found

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a study from TOML."""
        return cls.of(read_toml(text))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a study file. The files that it names are found from its own folder."""
        with reading(path, "a TOML study"):
            draft = cls.parse(read_text(path))
            _require_utf8(draft.values.get("output"))
            for name, value in draft.values.items():
                if name == "statistics":
                    names = value if isinstance(value, list) else [value]
                    draft.values[name] = [_beside(path, each) for each in names]
                elif name == "designs" and isinstance(value, str | list):
                    names = split_designs(value) if isinstance(value, str) else value
                    draft.values[name] = [with_file(str(n), partial(_beside, path)) for n in names]
                else:
                    draft.values[name] = _table_beside(path, name, value)
            for name, values in draft.sweep.items():
                if IN_STEP in name:
                    for row in values:
                        row[:] = map(partial(_table_beside, path), name.split(IN_STEP), row)
                elif isinstance(values, list):
                    values[:] = [_table_beside(path, name, value) for value in values]
        return draft

    def overridden(self, top: "Draft") -> "Draft":
        """Return the draft with `top` on top, which decides whether a setting is fixed or swept."""
        given, swept = top.values.keys() | top.swept.keys(), self.swept
        values = {name: value for name, value in self.values.items() if name not in top.swept}
        sweep = {}
        for key, rows in self.sweep.items():
            if (left := [n for n in key.split(IN_STEP) if n not in given]) == key.split(IN_STEP):
                sweep[key] = rows
            elif left:  # the others go on in step, and no case comes twice
                steps = {
                    repr(row): list(row) for row in zip(*(swept[n] for n in left), strict=True)
                }
                sweep[IN_STEP.join(left)] = [row if left[1:] else row[0] for row in steps.values()]
        return Draft(values | top.values, sweep | top.sweep)


def _steps(key: str, rows: Any) -> list[list[Any]]:
    """Check the values of settings that vary in step. Each step is a list, or text such as 40:4."""
    count, found = key.count(IN_STEP) + 1, []
    for row in rows if isinstance(rows, list) and rows else [rows]:
        row = list(map(read_value, row.split(":"))) if isinstance(row, str) else row
        if not isinstance(row, list | tuple) or len(row) != count:
            expected = f"a list of steps, each with {count} values"
            raise InputError(f"sweep: {key} holds {shown(row)}; expected {expected}")
        found.append(list(row))
    return found


def _entries(table: Mapping[str, Any], outer: list[str]) -> Iterator[tuple[list[str], str, Any]]:
    """Yield each setting's tables, bare name and value."""
    for key, given in table.items():
        *prefix, name = map(setting_name, str(key).split("."))
        if "sweep" in (*outer, *prefix) and len(names := re.split("[+,]", name)) > 1:
            names = [next(_entries({each.strip(" _"): 0}, []))[1] for each in names]
            yield [*outer, *prefix], IN_STEP.join(names), plain(name, given)
            continue
        tables = [*outer, *prefix]
        # A site's DataFrame may have millions of rows, so it stays as it is, at any depth.
        opened = name in (*SECTIONS, "sweep") and isinstance(given, Mapping)
        kept = name in TABLE_SETTINGS or (opened and len(tables) < MAX_NESTING)
        value = given if kept else plain(name, given)
        value = list(value) if isinstance(value, tuple) else value
        for part in prefix:
            _check_table(part, str(key), name)
        if name in (*SECTIONS, "sweep") and isinstance(value, Mapping):
            yield from _entries(value, [*tables, name])
        elif name in (*SECTIONS, "sweep") and name != "scenario":
            raise InputError(f"{name} is {shown(value)}; expected a table, [{name}]")
        else:
            section_of(name)
            yield tables, "name" if name == "scenario" else name, value


def _check_table(table: str, key: str, name: str) -> None:
    if table in (known := [*SECTIONS, "sweep"]):
        return
    if any(table in model.model_fields for model in TABLES.values()):
        raise InputError(f"{shown(key)} names a part of {table}; give the whole of {table}")
    hint = suggestion(table, known)
    warn(f"{shown(key)} sets {name}, as there is no table {shown(table)}; {hint}")


def _require_utf8(name: Any) -> None:
    if "\ufffd" in str(name):
        raise InputError("a file name in it is not UTF-8; save the study as UTF-8")


def _beside(study: Path, name: Any) -> Any:
    _require_utf8(name)
    return str(study.parent / user_path(name)) if name and isinstance(name, str) else name


def _table_beside(study: Path, name: str, value: Any) -> Any:
    """Return a setting's value, in which any table's file is found from the study's folder."""
    if (file := table_file(name, value)) and isinstance(value, dict):
        return value | {"file": _beside(study, file)}
    return _beside(study, value) if file or is_positions_file(name, value) else value


def brief_text(study: Study, path: Path) -> str:
    """Return a study file for this path, with only the settings that differ from their defaults."""
    values, usual = study.values(), Study.of({"name": study.scenario.name}).values()
    usual["name"] = Study().scenario.name
    back = Path(os.path.relpath(Path.cwd(), path.resolve().parent), path.name)
    lines = []
    for section, model in TABLES.items():
        names = [n for n in model.model_fields if n in values and values[n] != usual[n]]
        lines += [f"\n[{section}]" if section else ""] * bool(names)
        lines += [write_pair(n, _table_beside(back, n, values[n])) for n in names]
    return "\n".join([*lines, ""])


def preset_names() -> list[str]:
    """List the built-in studies."""
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def preset_text(name: str) -> str:
    """Return a built-in study. Its opening comment says what it is and what it costs."""
    if (spelt := name.strip().lower().replace("_", "-")) not in preset_names():
        raise InputError(f"unknown preset {name!r}; {suggestion(spelt, preset_names())}")
    return (_PRESETS / f"{spelt}.toml").read_text(encoding="utf-8")
