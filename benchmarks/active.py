"""Active surfaces over their budgets. A larger one must never give a worse design."""

import numpy as np

import island_ris
from benchmarks.common import SEED, over_drops, print_table

BUDGETS_MW = 0.001, 0.01, 0.1, 1, 10, 100
STREET = {"scenario": "traced", "paths": "preset:street", "nodes": "preset:street", "users": 6}
STREET |= {"antennas": 4, "elements": 64, "pilot_length": 3, "pilot_assignment": "greedy"}
STREET |= {"noise_dbm": -94.0}
CASES = {
    "street": (STREET, {"decoding": "lsfd"}),
    "campus": ({"scenario": "campus"}, {"decoding": "lsfd"}),
    "street, downlink": (STREET, {"link": "downlink"}),
}


def measure(task: tuple[str, int]) -> list[float]:
    scenario, settings = CASES[task[0]]
    stats = island_ris.generate_statistics(seed=SEED, realization=task[1], **scenario)
    kinds = [{"design": "no-ris"}, {}]
    kinds += [{"surface_type": "active", "surface_power_mw": each} for each in BUDGETS_MW]
    return [island_ris.solve(stats, **settings, **kind).objective for kind in kinds]


if __name__ == "__main__":
    measured, _ = over_drops("active", __doc__, measure, 10, CASES)
    rows = []
    for name, drops in measured.items():
        active = np.array(drops)[:, 2:]
        drop = 100 * (1 - active / np.maximum.accumulate(active, axis=1)).max()
        rows.append([name, *(f"{each:.1f}" for each in np.mean(drops, axis=0)), f"{drop:.2f}"])
    budgets = (f"{each:g} mW" for each in BUDGETS_MW)
    print_table(["Mbit/s", "No surface", "Passive", *budgets, "Worst fall, %"], rows)
