"""Result files of random numbers, which take no time to compute."""

from pathlib import Path

import numpy as np

from island_ris.arrays import stream
from island_ris.files.results.format import Header
from island_ris.files.results.writer import write_results
from island_ris.runner.records import Provenance
from island_ris.study.cases import Case, Shard
from island_ris.study.settings import Study

DEFAULTS = {"aps": 6, "users": 3, "elements": 4, "islands": 2, "generations": 5, "realizations": 8}


def made_up(path, swept=None, *, designs=("mse", "ide"), held=None, shard="0/1", **settings):
    """Write a file, and return its path. A design's numbers follow from the case and its name."""
    swept = swept or {}
    study = Study.of(DEFAULTS | settings | swept)
    case = Case(study, swept, Shard.parse(shard))
    sizes = {"user": study.scenario.users, "element": study.scenario.elements}
    header = Provenance(case, (), "").header(sizes)
    header = Header(header.coordinates | {"design": np.array(designs)}, header.attributes)

    def of_design(index, design):
        rng = stream(study.seed, index, design, str(swept))
        row = {name: rng.random(header.shape(name)[1:]) for name in header.variables}
        row["user_throughput"] *= np.log2(study.scenario.elements) * len(design)
        row["sum_throughput"] = row["objective"] = row["user_throughput"].sum()
        spent = 10 * (header.coordinates["generation"] + 1) * (design != "mse")
        return row | {"convergence_evaluations": spent, "evaluations": spent[-1]}

    def record(index):
        rows = [of_design(index, design) for design in designs]
        stacked = {name: np.array([row[name] for row in rows]) for name in header.variables}
        stacked["realization"] = np.array(index)
        return {name: stacked[name].astype(each.dtype) for name, each in header.variables.items()}

    write_results(Path(path), header, map(record, case.indices if held is None else held))
    return Path(path)


def made_up_sweep(folder, *cases, **options):
    """Write a file for each dictionary of swept values."""
    return [made_up(folder / f"s_{n}.nc", swept, **options) for n, swept in enumerate(cases)]
