"""What the benchmarks of search quality share: drops, rings and a pool of workers."""

import argparse
import json
import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import island_ris
from island_ris.arrays import stream
from island_ris.islands.group import Group
from island_ris.islands.island import history_marks
from island_ris.islands.ring import Ring
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Link
from island_ris.search.options import SearchOptions
from island_ris.study.problems import problem_of, search_of

SEED = int(os.environ.get("SEED", "2027"))  # searches are tuned on the drops of seed 100
BUDGET = 20_000
GEOMETRIES: dict[str, dict[str, Any]] = {
    "paper": {},
    "hotspot": {"scenario": "hotspot"},
    "half-wave": {"spacing_wavelengths": 0.5},
    "wide": {
        "scenario": "hotspot",
        "spacing_wavelengths": 0.5,
        "ap_x_m": [20, 500],
        "ap_y_m": [-500, 500],
        "user_x_m": [5, 60],
        "user_y_m": [-60, 60],
    },
    "campus": {"scenario": "campus"},
}
LARGE: dict[str, dict[str, Any]] = {  # for surfaces of thousands of elements
    "street": {
        "scenario": "traced",
        "paths": "preset:street",
        "nodes": "preset:street",
        "antennas": 4,
        "users": 6,
        "pilot_length": 3,
        "pilot_assignment": "greedy",
        "noise_dbm": -94.0,
    },
    "campus": {"scenario": "campus", "aps": 10, "users": 6},
}


def drop(geometry: str, index: int, **settings: Any) -> island_ris.ChannelStatistics:
    """Return a realization on which nothing was tuned."""
    return island_ris.generate_statistics(
        seed=SEED, realization=index, **GEOMETRIES[geometry] | settings
    )


def started_ring(link: Link, design: str, seed: int, **settings: Any) -> Ring:
    """Return the ring that `solve` would run, with its first population evaluated."""
    options = SearchOptions.parse(settings)
    problem = problem_of(design, link, options.phase_bits)
    ring = Ring(
        Group(),
        options,
        lambda island: search_of(design, problem, options, stream(seed, 0, "island", island)),
        history_marks(options.generations, 2),
    )
    for island in ring.islands:
        island.search.start()
    return ring


def checked(link: Link, phases: Any) -> float:
    """Return the exact objective of one vector at full power."""
    return float(link.at(Accuracy.EXACT).values(phases[None])[0])


def over_drops(
    name: str,
    description: str,
    measure: Callable[[tuple[str, int]], Any],
    drops: int,
    cases: Iterable[str] = ("paper", "hotspot"),
) -> tuple[dict[str, list[Any]], Path]:
    """Measure every drop of each case; return the results by case, and their folder."""
    parser, cases = argparse.ArgumentParser(description=description), list(cases)
    parser.add_argument("--drops", type=int, default=drops, help="of each case")
    parser.add_argument("--cases", nargs="+", choices=cases, default=cases)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--folder", type=Path, default=Path("results/benchmarks"))
    parser.add_argument("--report-only", action="store_true", help="reuse the last measurements")
    arguments = parser.parse_args()
    store, count = arguments.folder / f"{name}.json", arguments.drops
    if not arguments.report_only:
        tasks = [(case, index) for case in arguments.cases for index in range(count)]
        with ProcessPoolExecutor(arguments.workers) as pool:
            rows = iter(list(tqdm(pool.map(measure, tasks), total=len(tasks), mininterval=30)))
        store.parent.mkdir(parents=True, exist_ok=True)
        store.write_text(
            json.dumps({case: [next(rows) for _ in range(count)] for case in arguments.cases})
        )
    return json.loads(store.read_text()), arguments.folder


def timed(job: Callable[[], Any]) -> tuple[Any, float]:
    """Return a job's result and its CPU seconds."""
    began = time.process_time()
    return job(), time.process_time() - began


def with_error(values: Any, digits: int = 2, sign: str = "") -> str:
    """Spell the mean of a sample and its standard error."""
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):{sign}.{digits}f} ± {error:.{digits}f}"


def print_table(header: list[str], rows: list[list[Any]]) -> None:
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)
