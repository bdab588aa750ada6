"""The fast path beside the formula on dense matrices, and a search's other costs, as ratios."""

from collections.abc import Callable

import numpy as np

import island_ris
from benchmarks.common import drop, print_table, started_ring, timed
from island_ris.links.choice import link_of
from island_ris.links.maximum_ratio.calibration import Calibration
from island_ris.moments.coherent import CoherentTerm
from island_ris.objective.form import Accuracy
from island_ris.objective.system import System
from island_ris.precision import SINGLE
from tests import general, literal
from tests.support import arrays_of

DROPS, ROUNDS, POPULATION = 10, 2, 50
ROWS = {
    **{name: (name, {}) for name in ("paper", "half-wave", "wide", "campus")},
    "paper, N = 256": ("paper", {"elements": 256}),
}


def fastest(*jobs: Callable[[], object]) -> np.ndarray:
    """Return each job's least CPU time over rounds in which they take turns."""
    return np.min([[timed(job)[1] for job in jobs] for _ in range(ROUNDS)], axis=0)


def measure(geometry: str, changes: dict, index: int) -> list[float]:
    stats, decoding = drop(geometry, index, **changes), "lsfd" if geometry == "campus" else "equal"
    size = stats.surfaces * stats.elements
    phases = np.random.default_rng(index).uniform(-np.pi, np.pi, (POPULATION, size))
    if geometry == "campus":
        arrays = stats.variables()
        slow = timed(lambda: general.sinr(arrays, phases[0], None, decoding))[1]
    else:
        arrays = arrays_of(stats)
        slow = min(
            timed(lambda: literal.sinr(arrays, phases[0]))[1] for _ in range(1 + (size < 200))
        )
    forms = {
        name: island_ris.SumThroughput(stats, 1e-3, decoding=name) for name in ("equal", "lsfd")
    }
    fast, exact = forms[decoding], island_ris.SumThroughput(stats, decoding=decoding)
    surrogate = link_of(stats, System(decoding=decoding), 1e-3).at(Accuracy.SURROGATE)
    equal, lsfd, gradients, rough, whole, setup = fastest(
        *(lambda form=form: form(phases) for form in forms.values()),
        lambda: fast.value_and_gradient(phases),
        lambda: surrogate.values(phases),
        lambda: exact(phases[0]),
        lambda: link_of(stats, System(decoding=decoding), 1e-3).at(Accuracy.FAST),
    )
    best = island_ris.solve(stats, decoding=decoding, generations=100).phases
    probes = np.vstack([np.zeros(size), phases[:4], best])
    values = lsfd if decoding == "lsfd" else equal
    speeds = slow / whole, POPULATION * slow / values, POPULATION * slow / rough
    error = abs(fast(probes) / exact(probes) - 1).max()
    return [
        *speeds,
        1e6 * values / POPULATION,
        gradients / values,
        lsfd / equal,
        1e3 * setup,
        error,
    ]


def kernel_share(geometry: str) -> float:
    """Return the rate of T2, with all of its elementwise work, as a share of a large sgemm's."""
    link = link_of(drop(geometry, 0), tolerance=1e-3)
    surface = Calibration(link, guarded=False).surfaces(link.choice, SINGLE)[0]
    term = surface.terms[0]
    assert isinstance(term, CoherentTerm)
    (terms, r, _), (pilots, s, _), count = term.basis.shape, term.images._matrices.shape, 8
    v = np.exp(1j * np.random.default_rng(0).normal(size=(count, 1, 100))).astype(np.complex64)
    traces, powers, square = (
        surface.traces(v)[0],
        np.ones((count, 10), "f"),
        np.ones((1000, 1000), "f"),
    )
    flops = 800 * r * s + 4 * pilots * r * s * (r + s) + 20 * r * r * (2 * r + terms)
    ours, sgemm = fastest(
        lambda: [term(v, powers, traces).coherent(traces) for _ in range(20)],
        lambda: square @ square,
    )
    return 20 * count * flops / ours / (2e9 / sgemm)


def ide_overhead(population: int) -> float:
    """Return the share of a generation of 4 islands, migration included, outside the objective."""
    link = link_of(drop("paper", 0), tolerance=1e-3)
    ring = started_ring(link, "ide", 1, islands=4, population=population)
    members, surrogate = ring.islands[0].search.members, link.at(Accuracy.SURROGATE)
    whole, inside = fastest(
        lambda: [ring.step() for _ in range(30)],
        lambda: [surrogate.values(members) for _ in range(4 * 30)],
    )
    return 1 - inside / whole


if __name__ == "__main__":
    rows = []
    for name, case in ROWS.items():
        figures = np.array([measure(*case, index) for index in range(DROPS)])
        *speeds, each, gradient, lsfd, setup, _ = np.median(figures, axis=0)
        cells = [f"{x:,.0f}" for x in (*speeds, each)] + [f"{gradient:.1f}", f"{lsfd:.1f}"]
        cells[1] += f" ({figures[:, 1].min():,.0f} to {figures[:, 1].max():,.0f})"
        rows.append([name, *cells, f"{setup:.0f}", f"{figures[:, -1].max():.1e}"])
    header = [
        "Statistics",
        "Exact",
        "Fast",
        "Surrogate",
        "Fast, µs",
        "Gradient / value",
        "LSFD / equal",
    ]
    print_table([*header, "Set-up, ms", "Largest error"], rows)
    for geometry in ("paper", "half-wave", "wide"):
        print(f"T2 on {geometry} runs at {kernel_share(geometry):.0%} of the rate of sgemm")
    print(f"All else in an ide generation of 25 members: {ide_overhead(25):.0%}")
