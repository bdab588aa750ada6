"""What a downlink `solve` costs beside the uplink's, with equal weights and the same `power`.

The two take turns on each drop. Times include the set-up and the final evaluation.
"""

import itertools
from functools import partial

import numpy as np

import island_ris
from benchmarks.common import drop, over_drops, print_table, timed

CASES = [
    ", ".join(each)
    for each in itertools.product(
        ("paper", "hotspot", "campus"), ("sum", "proportional", "max-min"), ("full", "optimised")
    )
]


def measure(task: tuple[str, int]) -> list[float]:
    (geometry, objective, power), index = task[0].split(", "), task[1]
    solve = partial(island_ris.solve, seed=index + 1, objective=objective, power=power)
    return [
        timed(partial(solve, drop(geometry, index), link=link))[1]
        for link in ("uplink", "downlink")
    ]


if __name__ == "__main__":
    rows = []
    for name, drops in over_drops("links", __doc__, measure, 8, CASES)[0].items():
        up, down = np.array(drops).T
        means = (f"{each:.2f}" for each in (up.mean(), down.mean(), down.sum() / up.sum()))
        rows.append([name, *means, f"{min(down / up):.2f} to {max(down / up):.2f}"])
    print_table(["Scenario, objective, power", "Uplink, CPU s", "Downlink", "Ratio", "Range"], rows)
