"""What the benchmarks of search quality share: drops, rings and a pool of workers."""

import argparse
import json
import os
from collections.abc import Callable
from multiprocessing import Pool
from pathlib import Path
from typing import Any

from tqdm import tqdm

from island_ris.arrays import stream
from island_ris.islands.group import Group
from island_ris.islands.island import history_marks
from island_ris.islands.ring import Ring
from island_ris.objective.evaluator import Evaluator
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem
from island_ris.study.designs import SEARCHES

SCENARIOS = ("paper", "hotspot")
SEED = 2027  # no search was tuned on the drops of this seed
BUDGET = 20_000


def started_ring(evaluator: Evaluator, design: str, seed: int, **settings: Any) -> Ring:
    """Return the ring that `solve` would run, with its first population evaluated."""
    options = SearchOptions.parse(settings)
    problem = Problem(
        evaluator.form, evaluator.stats.elements, options.phase_bits, lambda: evaluator.sketch
    )
    ring = Ring(
        Group(),
        options,
        lambda island: SEARCHES[design](problem, options, stream(seed, 0, "island", island)),
        history_marks(options.generations, 2),
    )
    for island in ring.islands:
        island.search.start()
    return ring


def checked(evaluator: Evaluator, phases: Any) -> float:
    """Return the sum throughput of one vector to 1e-6."""
    return float(evaluator.user_throughput(evaluator.checked_sinr(phases[None])).sum())


def over_drops(
    name: str, description: str, measure: Callable[[tuple[str, int]], Any], drops: int
) -> tuple[dict[str, list[Any]], Path]:
    """Measure every drop of both scenarios; return the results by scenario, and their folder."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--drops", type=int, default=drops, help="of each scenario")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--folder", type=Path, default=Path("results/benchmarks"))
    parser.add_argument("--report-only", action="store_true", help="reuse the last measurements")
    arguments = parser.parse_args()
    store, count = arguments.folder / f"{name}.json", arguments.drops
    if not arguments.report_only:
        tasks = [(scenario, drop) for scenario in SCENARIOS for drop in range(count)]
        with Pool(arguments.workers) as pool:
            rows = list(tqdm(pool.imap(measure, tasks), total=len(tasks), mininterval=30))
        store.parent.mkdir(parents=True, exist_ok=True)
        store.write_text(
            json.dumps(dict(zip(SCENARIOS, (rows[:count], rows[count:]), strict=True)))
        )
    return json.loads(store.read_text()), arguments.folder


def print_table(header: list[str], rows: list[list[Any]]) -> None:
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)
