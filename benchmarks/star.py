"""The three modes of a STAR surface beside each other, and beside four starts of SciPy.

SciPy climbs all angles of `splitting` or `coupled` from uniform starts. For `switching`, each
element of its `splitting` goes to the side that has more of its power.
"""

import numpy as np
from scipy.optimize import minimize

import island_ris
from benchmarks.common import drop, over_drops, print_table, with_error
from island_ris.links.choice import link_of
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.objective.system import System

MODES = "splitting", "coupled", "switching"
STARTS = 4
AMID = [{"position": [15, y], "facing_deg": 0} for y in (15, -15, 30, -30)]
WINDOW = {"users": 8, "elements": 36, "pilot_length": 4, "surfaces": AMID[:1]}
CASES = {  # about a third of the users are behind each surface
    "hotspot": ("hotspot", WINDOW, {"decoding": "lsfd"}),
    "hotspot, downlink": ("hotspot", WINDOW, {"link": "downlink"}),
    "campus": ("campus", {"surfaces": AMID[:2], "wall_loss_db": 40}, {"decoding": "lsfd"}),
}


def scipy_peaks(stats: island_ris.ChannelStatistics, system: System, seed: int) -> list[dict]:
    link = link_of(stats, system, 1e-3)
    objective = AngleObjective.of(link, Accuracy.FAST)

    def cost(angles: np.ndarray) -> tuple[float, np.ndarray]:
        values, gradients = objective.values_and_gradients(angles[None])
        return -values[0], -gradients[0]

    starts = np.random.default_rng(seed).uniform(-np.pi, np.pi, (STARTS, link.hardware.size))
    options = {"maxiter": 300}
    peaks = [minimize(cost, x, jac=True, method="L-BFGS-B", options=options) for x in starts]
    return [link.hardware.variables(each.x) for each in peaks]


def measure(task: tuple[str, int]) -> list[list[float]]:
    (geometry, scenario, settings), index = CASES[task[0]], task[1]
    stats = drop(geometry, index, two_sided=True, **scenario)
    ours, theirs, peaks = [], [], {}
    for mode in MODES:
        star = settings | {"surface_type": "star", "star_mode": mode}
        ours.append(island_ris.solve(stats, **star).objective)
        if mode == "switching":
            peaks[mode] = [each | {"splits": each["splits"].round()} for each in peaks["splitting"]]
        else:
            peaks[mode] = scipy_peaks(stats, System.parse(star), index)
        exact = island_ris.SumThroughput(stats, **star)
        theirs.append(max(exact(**each) for each in peaks[mode]))
    return [ours, theirs]


if __name__ == "__main__":
    measured, _ = over_drops("star", __doc__, measure, 20, CASES)
    rows = []
    for name, drops in measured.items():
        ours, theirs = np.transpose(drops, (1, 2, 0))
        for mode, found, rival in zip(MODES, ours, theirs, strict=True):
            lead, over = 100 * (found / rival - 1), 100 * (found / ours[0] - 1)
            beside = f"{with_error(lead, 2, '+')} ({lead.min():+.2f})"
            within = f"{with_error(over, 2, '+')} ({over.max():+.2f})" * (mode != "splitting")
            rows.append([name, mode, f"{found.mean():.2f}", f"{rival.mean():.2f}", beside, within])
    columns = ["Mbit/s", "SciPy", "Over SciPy, % (worst)", "Over splitting, % (most)"]
    print_table(["Scenario", "star_mode", *columns], rows)
