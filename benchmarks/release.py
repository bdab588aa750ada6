"""This checkout beside an earlier commit, which COMMIT names: CPU time and value, drop by drop.

The two take turns on each drop. Times include the drawing, the set-up and the final evaluation.
Version 1.0.0 has neither powers nor `campus`, so leave those cases out for it.
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import cache

import numpy as np

from benchmarks.common import BUDGET, GEOMETRIES, LARGE, SEED, over_drops, print_table, with_error
from tests.support import ROOT

COMMIT = os.environ.get("COMMIT", "7e581d3")
IDE = {"design": "ide", "population": 100, "generations": BUDGET // 100 - 1}
JOINT = {"decoding": "lsfd", "power": "optimised"}
CASES = {  # the geometry and the settings
    **{f"solve, {name}": (name, {}) for name in ("paper", "hotspot", "half-wave", "wide")},
    **{f"ide, {name}": (name, IDE) for name in ("paper", "wide")},
    "solve, 1 bit, wide": ("wide", {"phase_bits": 1}),
    **{
        f"joint, {name}": ("paper", JOINT | {"objective": name})
        for name in ("sum", "proportional", "max-min")
    },
    "solve, campus": ("campus", {"decoding": "lsfd"}),
}
CHANGES = {  # of the larger networks to their geometry; "single" rounds all arrays
    "paper, N = 1,024": {"elements": 1024},
    "campus, N = 256": {"elements": 256},
    "campus, M = 100": {"aps": 100, "users": 40, "pilot_length": 10},
    "campus, L = 16": {"antennas": 16},
    "campus, single": {"aps": 8, "users": 6, "elements": 144, "single": True},
}
CASES |= {name: CASES["solve, " + name.partition(",")[0]] for name in CHANGES}
for network, settings in LARGE.items():
    CASES[name := f"{network}, 6 users, N = 1,024"] = "paper", {"decoding": "lsfd"}
    CHANGES[name] = settings | {"elements": 1024}
SERVER = """
import json, sys, time, island_ris
island_ris.solve(island_ris.generate_statistics(), generations=5)
for line in sys.stdin:
    drop, settings = json.loads(line)
    single, _ = drop.pop("single", False), island_ris.generate_statistics(**drop | {"elements": 4})
    began, stats = time.process_time(), island_ris.generate_statistics(**drop)
    if single:
        arrays = stats.variables()
        rounded = {n: a.astype("c8") for n, a in arrays.items() if "_cor" in n or "_los" in n}
        stats = island_ris.ChannelStatistics(**arrays | rounded)
        began = time.process_time()
    found = island_ris.solve(stats, **settings)
    value = found.objective if "objective" in settings else found.sum_throughput
    print(json.dumps([value, time.process_time() - began]), flush=True)
"""


@cache
def server(folder: str) -> subprocess.Popen:
    """Start a Python that solves with the package in `folder`. It ends with this process."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", SERVER], cwd=folder, text=True, **pipes)


def solve(folder: str, name: str, index: int) -> list[float]:
    geometry, settings = CASES[name]
    drop = GEOMETRIES[geometry] | CHANGES.get(name, {}) | {"seed": SEED, "realization": index}
    print(json.dumps([drop, settings | {"seed": index + 1}]), file=server(folder).stdin, flush=True)
    return json.loads(server(folder).stdout.readline())


def measure(task: tuple[str, int]) -> list[float]:
    name, index = task
    then = solve(os.environ["EARLIER_CHECKOUT"], name, index)
    return then + solve(str(ROOT), name, index)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", COMMIT, "island_ris"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        os.environ["EARLIER_CHECKOUT"] = earlier
        measured, _ = over_drops("release", __doc__, measure, 8, CASES)
    rows = []
    for name, drops in measured.items():
        old, old_seconds, new, new_seconds = np.array(drops).T
        values = [f"{new.sum() / old.sum():.4f}", with_error(100 * (new / old - 1), sign="+")]
        times = [f"{each.mean():.2f}" for each in (old_seconds, new_seconds)]
        speed = f"{old_seconds.sum() / new_seconds.sum():.2f}"
        rows.append([name, *times, speed, *values])
    print_table(
        ["Search", "CPU s, then", "Now", "Times as fast", "Mean value, now / then", "Change, %"],
        rows,
    )
