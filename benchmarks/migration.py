"""What migration buys ide: a ring against isolated islands and against one population."""

import numpy as np

import island_ris
from benchmarks.common import BUDGET, drop, over_drops, print_table, with_error

# (islands, population, migration interval, evaluations of one island)
RUNS = [
    # The same work in all.
    *((1, size, 0, BUDGET) for size in (25, 100)),
    *((4, 25, interval, BUDGET // 4) for interval in (0, 3, 10)),
    (4, 12, 10, BUDGET // 4),
    # The same work for each rank as an island of the 4 above.
    (1, 25, 0, BUDGET // 4),
    (8, 25, 3, BUDGET // 4),
]


def measure(task: tuple[str, int]) -> list[float]:
    stats, values = drop(*task), []
    for islands, size, interval, work in RUNS:
        settings = {"islands": islands, "migration_interval": interval, "population": size}
        found = island_ris.solve(
            stats, "ide", task[1] + 1, generations=work // size - 1, **settings
        )
        values.append(found.sum_throughput)
    return values


if __name__ == "__main__":
    measured, _ = over_drops("migration", __doc__, measure, drops=12)
    columns = []
    for drops in map(np.array, measured.values()):
        shortfall = 100 * (1 - drops / drops.max(axis=1, keepdims=True))
        columns.append([with_error(each, 1) for each in shortfall.T])
    print("Shortfall from the best value found, in percent, with its standard error\n")
    print_table(
        ["Islands × members", "Interval", "Evaluations an island", *measured],
        [
            [f"{islands} × {size}", interval or "isolated", f"{work:,}", *cells]
            for (islands, size, interval, work), *cells in zip(RUNS, *columns, strict=True)
        ],
    )
