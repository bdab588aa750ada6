"""Whether a ring of memetic islands beats isolated ones, and lbfgs, on the hard cases.

All have 4 islands. The ring and the isolated islands have the same settings but for migration.
lbfgs gets as many climbers as bring its evaluations nearest above the ring's.
"""

import math

import numpy as np

import island_ris
from benchmarks.common import drop, over_drops, print_table, timed, with_error

CASES = {  # the geometry, its changes, and the settings of the search
    "max-min": ("hotspot", {}, {"objective": "max-min", "power": "optimised"}),
    "1 bit": ("hotspot", {}, {"phase_bits": 1}),
    "max-min, 1 bit": ("hotspot", {}, {"objective": "max-min", "phase_bits": 1}),
    "4 surfaces": ("campus", {"aps": 20, "antennas": 1}, {"decoding": "lsfd"}),
    "N = 1,024": ("paper", {"elements": 1024}, {"tolerance": 1e-2}),
}


def measure(task: tuple[str, int]) -> list[list[float]]:
    geometry, changes, settings = CASES[task[0]]
    stats = drop(geometry, task[1], **changes)

    def run(design: str, **more: int) -> list[float]:
        found, seconds = timed(
            lambda: island_ris.solve(stats, design, task[1] + 1, islands=4, **settings, **more)
        )
        return [found.objective, found.evaluations, seconds]

    ring = run("memetic")
    pace = 3 if "objective" in settings else 1
    starts = 12 if "phase_bits" in settings else math.ceil(ring[1] / (4 * 200 * 3 * pace))
    isolated = {"migration_interval": 0}
    return [ring, run("memetic", **isolated), run("lbfgs", lbfgs_starts=starts, **isolated)]


if __name__ == "__main__":
    rows = []
    for name, drops in over_drops("islands", __doc__, measure, 10, CASES)[0].items():
        values, evaluations, seconds = np.array(drops).T
        gains = [with_error(100 * (values[0] / other - 1), 3, "+") for other in values[1:]]
        work = [
            " : ".join(f"{x:,.0f}" for x in each.mean(axis=1)) for each in (evaluations, seconds)
        ]
        rows.append([name, len(drops), *gains, *work])
    header = ["Case", "Drops", "Over isolated, %", "Over lbfgs, %"]
    print_table([*header, "Evaluations", "CPU s"], rows)
