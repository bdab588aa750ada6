"""Searching on the grid against rounding the continuous optimum, and against every grid point."""

import itertools

import numpy as np

import island_ris
from benchmarks.common import SEED, over_drops, print_table
from island_ris.circle import snap


def is_optimum(stats: island_ris.ChannelStatistics, bits: int, value: float) -> bool:
    """Try every grid point."""
    levels = np.arange(2**bits) * 2 * np.pi / 2**bits
    grid = np.array(list(itertools.product([0], *[levels] * 8)))  # a common offset is free
    return bool(island_ris.SumThroughput(stats)(grid).max() <= value * (1 + 1e-9))


def measure(task: tuple[str, int]) -> list[list[float]]:
    stats = island_ris.generate_statistics(task[0], SEED, task[1])
    nine = island_ris.generate_statistics(task[0], SEED, task[1], elements=9)
    f, best, rows = island_ris.SumThroughput(stats), island_ris.solve(stats), []
    for bits in (1, 2):
        rounded = f.user_throughput(snap(best.phases, bits)).sum()
        found = is_optimum(nine, bits, island_ris.solve(nine, phase_bits=bits).sum_throughput)
        searched = island_ris.solve(stats, phase_bits=bits).sum_throughput
        rows.append([best.sum_throughput, rounded, searched, float(found)])
    return rows


if __name__ == "__main__":
    measured, _ = over_drops("discrete", __doc__, measure, drops=6)
    print_table(
        ["Scenario", "Bits", "Continuous", "Rounded", "memetic", "Optimum found at N = 9"],
        [
            [
                name,
                bits,
                *(f"{x:.2f}" for x in rows.mean(0)[:3]),
                f"{rows[:, 3].sum():.0f} of {len(rows)}",
            ]
            for name, drops in measured.items()
            for bits, rows in enumerate(np.array(drops).swapaxes(0, 1), 1)
        ],
    )
