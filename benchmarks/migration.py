"""What migration buys: a ring against isolated islands and against one population."""

import numpy as np

import island_ris
from benchmarks.common import BUDGET, SEED, checked, over_drops, print_table, started_ring
from island_ris.objective.evaluator import Evaluator

TOLERANCE = 1e-2  # of the search alone; the results are checked values

# (design, islands, population, migration interval, evaluations of one island)
RUNS = [
    # The same work in all.
    *(("ide", 1, size, 0, BUDGET) for size in (25, 50, 100)),
    *(("ide", 4, 25, interval, BUDGET // 4) for interval in (0, 1, 3, 10, 30)),
    ("ide", 4, 50, 10, BUDGET // 4),
    ("ide", 4, 12, 10, BUDGET // 4),
    # The same work for each rank as an island of the 4 above.
    *(("ide", 1, size, 0, BUDGET // 4) for size in (25, 50)),
    *(("ide", 8, 25, interval, BUDGET // 4) for interval in (0, 3)),
    *(("memetic", islands, 12, interval, None) for islands, interval in ((1, 0), (4, 0), (4, 3))),
]


def measure(task: tuple[str, int]) -> list[float]:
    evaluator = Evaluator(island_ris.generate_statistics(task[0], SEED, task[1]), TOLERANCE)
    values = []
    for design, islands, size, interval, work in RUNS:
        settings = {"islands": islands, "migration_interval": interval}
        if work:
            settings |= {"population": size, "generations": work // size - 1}
        ring = started_ring(evaluator, design, task[1] + 1, **settings)
        while ring.generation < ring.islands[0].search.options.generations:
            ring.step()
        best = max((island.search for island in ring.islands), key=lambda each: each.values.max())
        values.append(checked(evaluator, best.best()[0][0]))
    return values


if __name__ == "__main__":
    measured, _ = over_drops("migration", __doc__, measure, drops=12)
    columns = []
    for drops in map(np.array, measured.values()):
        shortfall = 100 * (1 - drops / drops.max(axis=1, keepdims=True))
        errors = shortfall.std(axis=0, ddof=1) / np.sqrt(len(drops))
        columns.append(
            [f"{a:.2f} ± {b:.2f}" for a, b in zip(shortfall.mean(0), errors, strict=True)]
        )
    print("Shortfall from the best value found, in percent, with its standard error\n")
    print_table(
        ["Design", "Islands × members", "Interval", "Evaluations an island", *measured],
        [
            [
                design,
                f"{islands} × {size}",
                interval or "none",
                f"{work:,}" if work else "default",
                *cells,
            ]
            for (design, islands, size, interval, work), *cells in zip(RUNS, *columns, strict=True)
        ],
    )
