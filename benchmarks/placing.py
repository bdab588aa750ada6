"""`place` beside trying all subsets, on two ranks beside one, and with ten times the candidates.

The network is `munich` with small surfaces and a short search, so that all subsets can be tried.
They are tried on fresh drops, as many as `place` may use, and with the search that it uses.
Name a part: subsets (the default), ranks or candidates.
"""

import itertools
import sys
import tempfile
import time

import numpy as np

import island_ris
from benchmarks.common import SEED, print_table, timed
from island_ris.planning.trials import CHOOSING, Bench, SiteTrial
from island_ris.study.compose import compose
from tests.support import ROOT, execute, mpirun

SMALL = {
    "elements": 16,
    "antennas": 1,
    "users": 4,
    "generations": 8,
    "power": "full",
}
SMALL |= {"designs": ["lbfgs"], "lbfgs_starts": 1, "seed": SEED, "realizations": 2}
DROPS, FURTHER = 64, range(128, 640)


def beside_all(candidates: int, choose: int) -> list:
    settings = SMALL | {"use_surfaces": list(range(candidates))}
    found, seconds = timed(lambda: island_ris.place(choose, "munich", progress=False, **settings))
    bench = Bench(compose(None, "munich", settings)[0].study, {}, lambda: None)

    def mean(subset: tuple[int, ...], drops: range = range(DROPS, 2 * DROPS)) -> float:
        trials = (SiteTrial(subset, CHOOSING + drop) for drop in drops)
        return np.mean([bench.find(trial, None)["objective"] for trial in trials])

    subsets = list(itertools.combinations(range(candidates), choose))
    means, whole = timed(lambda: dict(zip(subsets, map(mean, subsets), strict=True)))
    gains = {subset: each - none for none in [mean(())] for subset, each in means.items()}
    best = max(gains, key=gains.get)
    shares = (
        gain / gains[best] for gain in (gains[tuple(found.chosen)], np.median([*gains.values()]))
    )
    # The best of many is flattered by the drops that found it, so others judge both again.
    none, ours, theirs = (mean(each, FURTHER) for each in ((), tuple(found.chosen), best))
    shares = (*shares, (ours - none) / (theirs - none))
    row = [f"{choose} of {candidates}", found.chosen, list(best)]
    return [*row, *(f"{share:.1%}" for share in shares), f"{seconds / whole:.2f}"]


def wall_seconds(ranks: int) -> float:
    words = [
        "place",
        "--preset=munich",
        "--choose=2",
        "--realizations=8",
        "--set=training_drops=16",
    ]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "island_ris", *words, "--no-plot", f"--output={folder}/p"]
        began = time.monotonic()
        execute([*mpirun(ranks), *command], cwd=ROOT, timeout=900)
    return time.monotonic() - began


def cpu_seconds(candidates: int) -> float:
    walls = [{"position": [0, y], "facing_deg": 0} for y in np.linspace(-60, 60, candidates)]
    settings = SMALL | {"scenario": "campus", "aps": 4, "surfaces": walls}
    return timed(lambda: island_ris.place(3, progress=False, **settings))[1]


if __name__ == "__main__":
    parts = sys.argv[1:] or ["subsets"]
    if "subsets" in parts:
        header = [
            "Choice",
            "Chosen",
            "Best",
            "Of its gain",
            "The median's",
            "On further drops",
            "Time",
        ]
        print_table(header, [beside_all(8, 2), beside_all(12, 3)])
    if "ranks" in parts:
        ratios = [f"{wall_seconds(1) / wall_seconds(2):.2f}" for _ in range(4)]
        print(f"Two ranks are {', '.join(ratios)} times as fast as one")
    if "candidates" in parts:
        print(f"120 candidates take {cpu_seconds(120) / cpu_seconds(12):.1f} times as long as 12")
