"""Read the two tables that a scenario's settings name, and set what follows from them."""

import hashlib
import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from island_ris import limits, scenario
from island_ris.arrays import Array
from island_ris.channel.sizes import MAX_SURFACES
from island_ris.errors import InputError, about, shown, suggestion, warn
from island_ris.files.reading import note, reading
from island_ris.files.tables.buildings import read_buildings
from island_ris.files.tables.nodes import nodes_and_account
from island_ris.files.tables.paths import read_paths
from island_ris.scenario.bearings import doubts_about
from island_ris.scenario.scenario import Scenario
from island_ris.scenario.site import TABLE_SETTINGS, Site, SiteTable
from island_ris.schema import canonical_keys, is_unset
from island_ris.study.settings import Study
from island_ris.typed import user_path

BUILT_IN = "preset:"
"""What the name of a site in the package begins with."""
_SITES = Path(scenario.__file__).with_name("sites")
_DISTRICTS = {"street": "munich"}
"""The site whose buildings another stands among."""


class _Read(NamedTuple):
    site: Site
    digests: dict[str, str]
    doubts: list[str]
    accounts: dict[str, str]


_latest: dict[tuple[str, ...], _Read] = {}
"""The site last read from files, by their bytes' digests, for a program that draws in a loop."""


class SiteReader:
    """Keep one for a whole study: it reads each pair of tables once, and warns of it once."""

    def __init__(self) -> None:
        self._known: dict[tuple[object, ...], _Read] = {}

    def resolve(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Return settings that carry their site. Tables alone choose the scenario `traced`."""
        values = canonical_keys(settings)
        given = {name: values[name] for name in TABLE_SETTINGS if not is_unset(values.get(name))}
        tables = {name: _table(name, value) for name, value in given.items()}
        if str(values.get("name", "traced" if given else "")).strip().lower() != "traced":
            return values | {name: table for name, (table, _) in tables.items()}
        if missing := [name for name in TABLE_SETTINGS if name not in given]:
            raise InputError(
                f"the scenario traced needs {' and '.join(missing)}, as a CSV file or a DataFrame"
            )
        sources = {name: source for name, (_, source) in tables.items()}
        key = tuple(each if isinstance(each, Path) else id(each) for each in sources.values())
        if key not in self._known:
            self._known[key] = _read(sources)
            for name, account in self._known[key].accounts.items():
                note(_called(name, tables[name][0].file), account)
            for doubt in self._known[key].doubts:
                warn(f"{_called('paths', sources['paths'])}: {doubt}")
        site, digests, *_ = self._known[key]
        for name, (table, source) in tables.items():
            if table.digest not in ("", digests[name]):
                raise InputError(
                    f"{_called(name, source)}: is not the table that the study was made from; its "
                    f"digest is {digests[name]}, and was {table.digest}"
                )
            values[name] = SiteTable(file=table.file, digest=digests[name]).holding(site)
        return values | {"name": "traced"} | _counts(values, site)


def with_site(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return one scenario's settings with its tables read, if it has any."""
    return SiteReader().resolve(settings)


def reread(saved: Scenario) -> Scenario:
    """Return a saved scenario, ready to draw from. Its tables must be as they were."""
    if not saved.traced or (saved.paths and saved.paths.site):
        return saved
    return Scenario.parse(with_site(saved.model_dump()))


def outlines_of(study: Study) -> list[Array]:
    """Read the buildings that a study names, or else those of its built-in site, if any."""
    nodes = study.scenario.nodes.file if study.scenario.traced and study.scenario.nodes else ""
    if not (file := study.buildings or nodes * nodes.startswith(BUILT_IN)):
        return []
    path = _path("buildings", file)
    with about("buildings"), reading(path, "a table of buildings"):
        outlines, account = read_buildings(path)
    if not file.startswith(BUILT_IN):
        note(_called("buildings", file), account)
    return outlines


def table_file(name: str, value: Any) -> str:
    """Return the user's file that a setting of a site's table names, if it does."""
    value = value.get("file") if isinstance(value, Mapping) else value
    named = (
        name in (*TABLE_SETTINGS, "buildings") and isinstance(value, str) and not is_unset(value)
    )
    return value if named and not value.startswith(BUILT_IN) else ""


def _table(name: str, value: Any) -> tuple[SiteTable, Any]:
    """Return a setting as a study saves it, and the file or the DataFrame to read."""
    if isinstance(value, str | os.PathLike) and value != "":
        value = {"file": os.fsdecode(value)}
    if isinstance(value, Mapping) and value.keys() <= SiteTable.model_fields.keys():
        with about(name):
            table = SiteTable.parse(value)
        return table, _path(name, table.file)
    labelled = hasattr(value, "columns") or getattr(getattr(value, "dtype", None), "names", None)
    if not (labelled or isinstance(value, Mapping)):
        raise InputError(f"{name} is {shown(value)}; expected a CSV file or a DataFrame")
    return SiteTable(), value


def _path(name: str, file: str) -> Path:
    if not file:
        raise InputError(
            f"{name} came from a DataFrame, so there is no file to read it from; save the "
            "realization with save_statistics, and give that file"
        )
    if not file.startswith(BUILT_IN):
        return user_path(file)
    known = [folder.name for folder in _SITES.iterdir()]
    if (site := file.removeprefix(BUILT_IN)) not in known:
        raise InputError(f"{name} is {shown(file)}; {suggestion(site, known)}")
    return _SITES / (_DISTRICTS.get(site, site) if name == "buildings" else site) / f"{name}.csv"


def _called(name: str, source: Any) -> str:
    return f"{name}: {source}" if isinstance(source, Path) else name


def _read(sources: Mapping[str, Any]) -> _Read:
    def within(name: str) -> Any:
        source = sources[name]
        return reading(source, f"a table of {name}") if isinstance(source, Path) else nullcontext()

    def fingerprint(name: str) -> str:
        with about(name), within(name), sources[name].open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    of_files = all(isinstance(source, Path) for source in sources.values())
    key = tuple(map(fingerprint, TABLE_SETTINGS)) if of_files else ()
    if key in _latest:
        return _latest[key]
    _latest.clear()
    with about("nodes"), within("nodes"):
        nodes, of_nodes = nodes_and_account(sources["nodes"])
        for kind, most in ("ap", limits.MAX_APS), ("surface", MAX_SURFACES):
            if (count := len(nodes[kind].label)) > most:
                raise InputError(f"has {count:,} rows of the kind {kind}; the limit is {most:,}")
    with about("paths"), within("paths"):
        paths, digest, of_paths = read_paths(sources["paths"], nodes)
    listed = b"".join(
        kind.encode() + (np.column_stack(each) + 0.0).tobytes() for kind, each in nodes.items()
    )
    digests = {"paths": digest, "nodes": hashlib.sha256(listed).hexdigest()[:16]}
    site = Site(nodes, paths)
    found = _Read(site, digests, list(doubts_about(site)), {"nodes": of_nodes, "paths": of_paths})
    if of_files:
        _latest[key] = found
    return found


def _counts(values: Mapping[str, Any], site: Site) -> dict[str, Any]:
    """Return the numbers of APs and users. With few users in the table, the default is all."""
    aps, listed = site.count("ap"), site.count("user")
    if values.get("aps", aps) != aps:
        warn(f"aps has no effect, since the table of nodes has {aps}")
    users = values.get("users", min(listed, Scenario().users))
    return {"aps": aps, "users": listed if str(users).strip().lower() == "all" else users}
