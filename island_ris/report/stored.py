"""What one result file holds, as plain arrays and settings. Nothing that it names is opened."""

import json
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.files.reading import reading
from island_ris.files.results.format import COORDINATES, RECORD_VARIABLES, Record, Variable
from island_ris.files.results.reader import ResultReader
from island_ris.runner.records import BANDWIDTH, BUILDINGS, NODES
from island_ris.study.cases import Shard
from island_ris.study.settings import SECTIONS, Values, table_digests

VARIABLES = {
    "weakest_throughput": Variable(("design",), "f8", "Mbit/s", "throughput of the weakest user")
} | {name: each for name, each in RECORD_VARIABLES.items() if name != "realization"}


def _value(record: Record, name: str) -> Array:
    if name == "weakest_throughput":
        return np.asarray(record["user_throughput"].min(axis=-1))
    return record[name]


def _settings(study: Values) -> Values:
    """Return the settings that decide the numbers, with the defaults of any added since."""
    settings: Values = {}
    for section, model in SECTIONS.items():
        if section != "scenario" or not study.get("statistics"):
            settings |= model().model_dump(mode="json")
        settings |= study.get(section, {})
    return settings | table_digests(settings) | {"seed": study["seed"]}


@dataclass(frozen=True)
class Stored:
    """One file. The first axis of each of its `values` is the realization."""

    path: Path
    study: str
    settings: Values
    swept: tuple[str, ...]
    digests: list[str]
    """Of its files of statistics, or of its site's tables."""
    planned: range
    surfaces: int
    bandwidth_mhz: float
    """0 if it is unknown."""
    finished: int
    coordinates: dict[str, Array]
    values: dict[str, Array]
    nodes: str = ""
    """Those of a traced site, as JSON."""
    buildings: str = ""
    """Their outlines, likewise."""

    @classmethod
    def read(cls, path: Path, names: Collection[str], realizations: Collection[int] | None) -> Self:
        """Read these variables of these realizations, or of all, a block at a time.

        What only another link or hardware has is left out. With no surface, phases are empty.
        """
        with ResultReader(path) as reader:
            reader.require_intact()
            header, rows = reader.header, reader.ordered_rows()
            if realizations is not None:
                rows = rows[np.isin(reader.indices[rows], list(realizations))]
            coordinates = dict.fromkeys(COORDINATES, np.arange(0, dtype=np.int32))
            coordinates |= header.coordinates | {"realization": reader.indices[rows]}
            held = {*header.variables, header.powers, "phases"}
            names = [name for name in names if name in held or not VARIABLES[name].designed]
            with reading(path, "an island_ris result file"):
                values = {}
                for name in names:
                    each = VARIABLES[name]
                    shape = len(rows), *(len(coordinates[axis]) for axis in each.dimensions)
                    limits.require_memory(8 * np.prod(shape, dtype=float), f"its {name}")
                    values[name] = np.empty(shape, each.dtype)
                for place in np.argsort(rows):
                    record = reader.record(int(rows[place]))
                    for name in (name for name in names if values[name].size):
                        values[name][place] = _value(record, name)

                attributes = header.attributes
                study, shard = tomllib.loads(attributes["study"]), Shard.parse(attributes["shard"])
                swept = json.loads(attributes["case"])
                settings = _settings(study) | swept
                tables = table_digests(study.get("scenario", {}))
                return cls(
                    path,
                    attributes["study"],
                    settings,
                    tuple(swept),
                    attributes.get("statistics_digests", "").split() or list(tables.values()),
                    range(shard.part, study["realizations"], shard.parts),
                    int(attributes.get("surfaces", 1)),
                    float(settings.get("bandwidth_mhz") or attributes.get(BANDWIDTH, 0)),
                    len(reader.indices),
                    coordinates,
                    values,
                    attributes.get(NODES, ""),
                    attributes.get(BUILDINGS, ""),
                )
