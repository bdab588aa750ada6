"""What a result file says about its study, and what it holds for each realization."""

import json
import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from typing import Any, Self

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import about
from island_ris.files.reading import reading
from island_ris.files.results.format import POWERS_BY_AXES, RECORD_VARIABLES, Header, Record
from island_ris.files.results.reader import ResultReader
from island_ris.islands.island import history_marks
from island_ris.study.cases import Case, Shard
from island_ris.study.outcomes import Outcome
from island_ris.study.settings import Study, table_digests
from island_ris.study.site_tables import outlines_of
from island_ris.study.study_file import Draft
from island_ris.version import __version__

BANDWIDTH = "statistics_bandwidth_mhz"
NODES, BUILDINGS = "site_nodes", "site_buildings"
_ISLAND_STRIDE = 5
_OF_THE_NETWORK = ("ap", "user", "surface", "element")


@cache
def library_versions() -> str:
    """Name the software on which bit-identical results depend."""
    libraries = (
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "mpi4py", "netCDF4")
    )
    return ", ".join(
        [f"island_ris {__version__}", f"python {platform.python_version()}", *libraries]
    )


def listed_nodes(study: Study) -> str:
    """Return a traced site's nodes as JSON: for each kind, the indices, positions and facings."""
    if not study.scenario.traced:
        return ""
    nodes = study.scenario.site.nodes
    return json.dumps(nodes, default=np.ndarray.tolist, separators=(",", ":"))


def listed_buildings(study: Study) -> str:
    """Return the corners of each outline as JSON, to a centimetre, or nothing if there is none."""
    outlines = [ring.round(2).tolist() for ring in outlines_of(study)]
    return json.dumps(outlines, separators=(",", ":")) if outlines else ""


def marks_of(study: Study) -> Array:
    """Return the generations at which convergence is recorded."""
    return history_marks(study.search.generations, study.history_points)


def _island_rows(marks: int) -> Array:
    return np.unique([*range(0, marks, _ISLAND_STRIDE), marks - 1])


@dataclass(frozen=True)
class Provenance:
    """Where the numbers in a result file came from."""

    case: Case
    digests: tuple[str, ...]
    """A fingerprint of each file of statistics."""
    versions: str
    code: dict[str, str] = field(default_factory=dict)
    """A digest of the source, or of the stored phases, of each design of the user's own."""
    surfaces: int = 1
    bandwidth_mhz: float | None = None
    """That of the files of statistics, or 0 if they differ. A scenario's is in the study."""
    nodes: str = ""
    """Those of a traced site, from `listed_nodes`, so that its map needs no table."""
    buildings: str = ""
    """Likewise from `listed_buildings`."""

    @classmethod
    def read(cls, results: ResultReader) -> Self:
        """Read the attributes of a result file."""
        attributes = results.header.attributes
        with reading(results.path, "an island_ris result file"), about("its study"):
            study = Study.of(Draft.parse(attributes["study"]).values)
            case = Case(study, json.loads(attributes["case"]), Shard.parse(attributes["shard"]))
            digests = tuple(attributes.get("statistics_digests", "").split())
            code = json.loads(attributes.get("design_digests", "{}"))
            surfaces = attributes.get("surfaces", 1)
            bandwidth = float(attributes[BANDWIDTH]) if BANDWIDTH in attributes else None
            versions = attributes["library_versions"]
            ground = (attributes.get(name, "") for name in (NODES, BUILDINGS))
            return cls(case, digests, versions, dict(code), int(surfaces), bandwidth, *ground)

    def header(self, sizes: Mapping[str, int], settings: Iterable[str] = ("phases",)) -> Header:
        """Return the header of a file for this case, whose `islands` must be set.

        `sizes` counts each "user" and "element", each "ap" if the powers have that axis, and each
        active "surface". `settings` names the hardware's variables.
        """
        study, marks = self.case.study, marks_of(self.case.study)
        network = {axis: np.arange(sizes[axis]) for axis in _OF_THE_NETWORK if sizes.get(axis)}
        coordinates = {
            "design": np.array(study.labels),
            **network,
            "generation": marks,
            "island": np.arange(study.search.islands or 1),
            "island_generation": marks[_island_rows(len(marks))],
        }
        held = [*settings, Header(coordinates, {}).powers]
        names = [
            name
            for name, each in RECORD_VARIABLES.items()
            if {*each.dimensions} <= coordinates.keys() and (name in held or not each.designed)
        ]
        attributes: dict[str, object] = {
            "title": "Throughput of RIS phase shift designs",
            "study": study.to_toml(),
            "case": json.dumps(self.case.swept),
            "shard": str(self.case.shard),
            "seed": np.int32(study.seed) if study.seed < 2**31 else str(study.seed),
            "library_versions": self.versions,
            "surfaces": np.int32(self.surfaces),
            "design_digests": json.dumps(self.code, sort_keys=True),
            "record_variables": " ".join(names),
        }
        if self.digests:
            attributes["statistics_digests"] = " ".join(self.digests)
        if self.bandwidth_mhz is not None:
            attributes[BANDWIDTH] = self.bandwidth_mhz
        if self.nodes:
            attributes["site_digests"] = json.dumps(table_digests(study.values()))
            attributes[NODES] = self.nodes
        if self.buildings:
            attributes[BUILDINGS] = self.buildings
        return Header(coordinates, attributes)


def assemble(outcome: Outcome, power_axes: tuple[str, ...]) -> Record:
    """Turn a design's outcome into its part of a record, which has nothing empty."""
    rows = _island_rows(len(outcome["convergence"]))
    values: dict[str, Any] = {**outcome, **outcome["design"]} | {
        f"island_{name}": each[:, rows] for name, each in outcome["islands"].items()
    }
    values[POWERS_BY_AXES[power_axes]] = values.pop("powers")
    return {
        name: np.asarray(values[name]).astype(each.dtype)
        for name, each in RECORD_VARIABLES.items()
        if name in values and np.size(values[name])
    }


def joined(index: int, columns: list[Record]) -> Record:
    """Return the record of a realization, from each design's part."""
    record = {name: np.array([column[name] for column in columns]) for name in columns[0]}
    return {"realization": np.array(index, np.int32)} | record
