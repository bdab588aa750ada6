"""Our searches beside SciPy, pycma and, with PYGMO=1, pygmo: quality against cost."""

import time
from pathlib import Path

import numpy as np

import island_ris
from benchmarks.common import BUDGET, SEED, checked, over_drops, print_table, started_ring
from benchmarks.peer_solvers import GRADIENT_PEERS, POPULATION_PEERS, Recorder
from island_ris.links.choice import link_of
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.search.options import SearchOptions

OURS = {"ide": {"population": 100, "generations": BUDGET // 100 - 1}, "lbfgs": {}, "memetic": {}}
TIE = 1e-5  # two runs on the same peak differ by less


def measure(task: tuple[str, int]) -> dict:
    """Run every method on one drop. Each time includes the set-up and the final evaluation."""
    stats, seed = island_ris.generate_statistics(task[0], SEED, task[1]), task[1] + 1
    runs = {}
    for design, settings in OURS.items():
        began, trace = time.process_time(), []
        link = link_of(stats, tolerance=SearchOptions().tolerance)
        fast = AngleObjective.of(link, Accuracy.FAST)
        setup = time.process_time() - began
        ring = started_ring(link, design, seed, **settings)
        search = ring.islands[0].search
        while ring.generation < search.options.generations:
            ring.step()
            trace.append((search.evaluations, time.process_time() - began, search.values.max()))
        searched = time.process_time()
        value = checked(link, search.best()[0][0])
        report = time.process_time() - searched
        runs[design] = {"value": value, "seconds": time.process_time() - began, "trace": trace}
        runs[design] |= {"evaluations": search.evaluations, "setup": setup}

    began = time.process_time()
    solution = island_ris.solve(stats, seed=seed)
    runs["memetic"]["seconds"] = time.process_time() - began
    assert np.isclose(solution.sum_throughput, runs["memetic"]["value"], rtol=1e-12)

    for name, run in (POPULATION_PEERS | GRADIENT_PEERS).items():
        run(f := Recorder(fast, stats.elements), seed)
        runs[name] = {
            "seconds": time.process_time() - f.began + setup + report,
            "value": checked(link, f.phases),
            "evaluations": f.evaluations,
            "trace": [(count, seconds + setup, value) for count, seconds, value in f.trace],
        }
    return runs


def report(scenario: str, drops: list[dict]) -> None:
    def column(method: str, name: str) -> np.ndarray:
        return np.array([drop[method][name] for drop in drops])

    ours = column("memetic", "value")
    rows = [
        [
            method,
            f"{column(method, 'value').mean():.3f}",
            f"{column(method, 'evaluations').mean():,.0f}",
            f"{column(method, 'seconds').mean():.2f}",
            f"{(ours > column(method, 'value')).sum()}",
            f"{(ours < column(method, 'value') * (1 - TIE)).sum()}",
        ]
        for method in drops[0]
    ]
    print_table(
        [scenario, "Mbit/s", "Evaluations", "CPU s", "memetic above", "below by 1e-5"], rows
    )

    best_peer = np.max([column(name, "value") for name in POPULATION_PEERS], axis=0)
    ide = column("ide", "seconds").sum()
    reached = sum(
        next((t for _, t, v in drop["memetic"]["trace"] if v >= drop["ide"]["value"]), np.inf)
        for drop in drops
    )
    print(f"Least share of pycma's value: {(ours / column('pycma', 'value')).min():.5f}")
    print(f"Above every population peer: {(ours > best_peer).sum()} of {len(drops)} drops")
    print(f"CPU time of solve over that of ide: 1/{ide / column('memetic', 'seconds').sum():.1f}")
    print(f"Time to ide's final value over that of ide: 1/{ide / reached:.1f}", end=", ")
    print(f"or 1/{ide / (reached - column('memetic', 'setup').sum()):.1f} without the set-up\n")


def draw(results: dict[str, list[dict]], path: Path) -> None:
    """Draw each method's mean shortfall from the best value that any of them found."""
    from matplotlib.figure import Figure

    from island_ris.report.figures.style import PAGE_INCHES, STYLES, journal_style

    others = iter(STYLES[name] for name in ("de", "ga", "cga", "nmse", "random", "mse"))
    styles = {name: STYLES.get(name) or next(others) for name in results["paper"][0]}
    with journal_style():
        figure = Figure((PAGE_INCHES, 5), layout="constrained")
        panels = figure.subplots(2, 2, sharex="col", sharey=True)
        for row, (scenario, drops) in zip(panels, results.items(), strict=True):
            for axis, grid in enumerate([np.geomspace(10, BUDGET, 90), np.geomspace(0.05, 20, 90)]):
                for name, style in styles.items():
                    gaps = np.mean([shortfall(drop, name, axis, grid) for drop in drops], axis=0)
                    row[axis].loglog(grid, gaps, label=name, markevery=0.15, **style.line())
                row[axis].set_title(scenario)
        figure.supylabel("Mean shortfall from the best value found (%)", size=8)
        panels[1, 0].set_xlabel("Evaluations (a gradient counts 3)")
        panels[1, 1].set_xlabel("CPU time with set-up (s)")
        figure.legend(
            *panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5
        )
        figure.savefig(path, dpi=150)


def shortfall(drop: dict, method: str, axis: int, grid: np.ndarray) -> np.ndarray:
    trace, best = np.array(drop[method]["trace"]), max(run["trace"][-1][2] for run in drop.values())
    latest = np.searchsorted(trace[:, axis], grid, side="right") - 1
    return np.where(latest >= 0, 100 * (1 - trace[latest, 2] / best), np.nan)


if __name__ == "__main__":
    measured, folder = over_drops("peers", __doc__, measure, drops=20)
    for item in measured.items():
        report(*item)
    draw(measured, folder / "peers.png")
