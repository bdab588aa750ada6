"""What a result file says about its study, and what it holds for each realization."""

import json
import platform
from dataclasses import dataclass
from importlib import metadata
from typing import Self

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import about
from island_ris.files.reading import reading
from island_ris.files.result_format import RECORD_VARIABLES, Header, Record
from island_ris.files.result_reader import ResultReader
from island_ris.islands.island import RECORD, history_marks
from island_ris.objective.evaluator import Evaluator
from island_ris.search.base import State
from island_ris.study.cases import Case, Shard
from island_ris.study.settings import Study
from island_ris.study.study_file import Draft
from island_ris.version import __version__

_ISLAND_STRIDE = 5


def library_versions() -> str:
    """Name the software on which bit-identical results depend."""
    libraries = (
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "mpi4py", "netCDF4")
    )
    return ", ".join(
        [f"island_ris {__version__}", f"python {platform.python_version()}", *libraries]
    )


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

    @classmethod
    def read(cls, results: ResultReader) -> Self:
        """Read the attributes of a result file."""
        attributes = results.header.attributes
        with reading(results.path, "an island_ris result file"), about("its study"):
            study = Study.of(Draft.parse(attributes["study"]).values)
            case = Case(study, json.loads(attributes["case"]), Shard.parse(attributes["shard"]))
            digests = tuple(attributes.get("statistics_digests", "").split())
            return cls(case, digests, attributes["library_versions"])

    def header(self, users: int, elements: int) -> Header:
        """Return the header of a file for this case, whose `islands` must be set."""
        study, marks = self.case.study, marks_of(self.case.study)
        coordinates = {
            "design": np.array(study.designs),
            "user": np.arange(users),
            "element": np.arange(elements),
            "generation": marks,
            "island": np.arange(study.search.islands or 1),
            "island_generation": marks[_island_rows(len(marks))],
        }
        attributes = {
            "title": "Throughput of RIS phase shift designs",
            "study": study.to_toml(),
            "case": json.dumps(self.case.swept),
            "shard": str(self.case.shard),
            "seed": np.int32(study.seed) if study.seed < 2**31 else str(study.seed),
            "library_versions": self.versions,
        }
        if self.digests:
            attributes["statistics_digests"] = " ".join(self.digests)
        return Header(coordinates, attributes)


def assemble(study: Study, index: int, evaluator: Evaluator, outcomes: list[State]) -> Record:
    """Turn the outcome of each design into one record."""
    marks, islands = len(marks_of(study)), study.search.islands or 1
    rates = [evaluator.user_throughput(outcome["sinr"]) for outcome in outcomes]
    totals = np.array([evaluator.stats.weights @ each for each in rates])
    no_search = np.full((islands, marks, len(RECORD)), np.nan)
    histories = np.array([outcome.get("history", no_search) for outcome in outcomes])
    history = dict(zip(RECORD, np.moveaxis(histories, 3, 0), strict=True))

    spent = np.nan_to_num(history.pop("evaluations")).sum(axis=1)
    if "nmse" in study.designs:  # its search maximises something else than throughput
        history["best"][study.designs.index("nmse")] = np.nan
    searched = np.array([["history" in outcome] for outcome in outcomes])
    record = {
        "realization": index,
        "sum_throughput": totals,
        "evaluations": spent[:, -1],
        "user_throughput": rates,
        "phases": [outcome["phases"] for outcome in outcomes],
        "convergence": np.where(searched, history["best"].max(axis=1), totals[:, None]),
        "convergence_evaluations": spent,
    } | {f"island_{name}": values[..., _island_rows(marks)] for name, values in history.items()}
    return {
        name: np.asarray(record[name]).astype(each.dtype) for name, each in RECORD_VARIABLES.items()
    }
