"""Searching on the grid against rounding the continuous optimum, and against every grid point."""

import itertools

import numpy as np
from island_ris.throughput.closed_form import ClosedForm
from island_ris.throughput.lowrank import T2
from island_ris.throughput.network import Network
from island_ris.throughput.subspaces import Cut, Projection, Subspaces
from island_ris.throughput.terms import DOUBLE
from island_ris.throughput.traces import Traces

import island_ris
from benchmarks.common import SEED, over_drops, print_table
from island_ris.search.problem import snap


def is_optimum(stats: island_ris.ChannelStatistics, bits: int, value: float) -> bool:
    """Try every grid point. Without T3, which is never negative, f is a cheap upper bound."""
    levels = np.arange(2**bits) * 2 * np.pi / 2**bits
    grid = np.array(list(itertools.product([0], *[levels] * 8)))  # a common offset is free
    network, bar = Network.of(stats), value * (1 + 1e-9)
    t2 = T2(Projection.of(Subspaces(network), Cut(0, 1e-14)), DOUBLE)
    rivals = grid[ClosedForm(network, Traces(network), [t2]).values(grid) > bar]
    return bool((island_ris.SumThroughput(stats, 1e-10)(rivals) <= bar).all())


def measure(task: tuple[str, int]) -> list[list[float]]:
    stats = island_ris.generate_statistics(task[0], SEED, task[1])
    nine = island_ris.generate_statistics(task[0], SEED, task[1], elements=9)
    f, best, rows = island_ris.SumThroughput(stats, 1e-3), island_ris.solve(stats), []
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
