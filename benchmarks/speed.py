"""The fast path beside the literal form, and the other costs of a search, as ratios."""

import time
from collections.abc import Callable

import numpy as np

import island_ris
from benchmarks.common import SEED, print_table, started_ring
from island_ris.objective.evaluator import Evaluator
from tests import literal
from tests.support import arrays_of

DROPS, ROUNDS, POPULATION = 4, 3, 50


def fastest(*jobs: Callable[[], object]) -> np.ndarray:
    """Return each job's least CPU time over rounds in which they take turns."""
    times = np.empty((ROUNDS, len(jobs)))
    for cell in np.ndindex(times.shape):
        began = time.process_time()
        jobs[cell[1]]()
        times[cell] = time.process_time() - began
    return times.min(axis=0)


def measure(scenario: str, elements: int, loaded: bool, drop: int) -> list[float]:
    stats = island_ris.generate_statistics(scenario, SEED, drop, elements=elements)
    arrays = arrays_of(stats)
    stats = island_ris.ChannelStatistics(**arrays) if loaded else stats
    fast = island_ris.SumThroughput(stats, tolerance=1e-3)
    phases = np.random.default_rng(drop).uniform(-np.pi, np.pi, (4, POPULATION, elements))
    slow, values, gradients, setup = fastest(
        lambda: literal.sum_throughput(arrays, phases[0, 0]),
        lambda: [fast(population) for population in phases],
        lambda: [fast.value_and_gradient(population) for population in phases],
        lambda: island_ris.SumThroughput(stats, tolerance=1e-3),
    )
    probes = np.vstack([np.zeros(elements), phases[0, :10], island_ris.solve(stats).phases])
    error = abs(fast(probes) / fast.user_throughput(probes).sum(axis=1) - 1).max()
    each = values / (4 * POPULATION)
    return [slow / each, each * 1e6, error, gradients / values, setup * 1e3]


def exact_gradient_cost() -> float:
    exact, phases = island_ris.SumThroughput(island_ris.generate_statistics()), np.ones(100)
    value, gradient = fastest(lambda: exact(phases), lambda: exact.value_and_gradient(phases))
    return gradient / value


def ide_overhead(population: int) -> float:
    """Return the share of a generation of 4 islands, migration included, outside the objective."""
    evaluator, inside = Evaluator(island_ris.generate_statistics(seed=SEED), 1e-3), []
    ring = started_ring(evaluator, "ide", 1, islands=4, population=population)
    values = evaluator.form.values

    def timed(phases: np.ndarray) -> np.ndarray:
        began = time.process_time()
        result = values(phases)
        inside.append(time.process_time() - began)
        return result

    evaluator.form.values, began = timed, time.process_time()
    for _ in range(40):
        ring.step()
    return 1 - sum(inside) / (time.process_time() - began)


if __name__ == "__main__":
    rows = []
    for scenario, elements, loaded in (
        ("paper", 100, False),
        ("paper", 100, True),
        ("hotspot", 100, False),
        ("paper", 256, False),
    ):
        figures = np.array([measure(scenario, elements, loaded, drop) for drop in range(DROPS)])
        ratio, each, error, gradient, setup = figures.T
        rows.append(
            [
                f"{scenario}, N = {elements}{', loaded' * loaded}",
                f"{np.median(ratio):,.0f} ({ratio.min():,.0f})",
                f"{np.median(each):.0f}",
                f"{error.max():.1e}",
                f"{np.median(gradient):.1f}",
                f"{np.median(setup):.0f}",
            ]
        )
    header = ["Statistics", "Times the literal speed (least)", "µs a vector", "Largest error"]
    print_table([*header, "Gradient / value", "Set-up, ms"], rows)
    print(f"Exact path, gradient / value: {exact_gradient_cost():.2f}")
    for size in (25, POPULATION):
        print(f"All else in an ide generation, {size} members: {ide_overhead(size):.1%}")
