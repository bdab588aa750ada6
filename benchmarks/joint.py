"""`solve` beside SciPy's L-BFGS-B on the same function, for every objective, decoding and power.

SciPy climbs from one random start at full power, in the logarithms of the powers, until it stops by
its own defaults. For max-min it climbs a soft minimum that is sharpened in four stages. Its powers
are then made the best for its phases, as ours are.
"""

import itertools

import numpy as np
from scipy import optimize

import island_ris
from benchmarks.common import drop, over_drops, print_table, timed, with_error
from island_ris.links.choice import link_of
from island_ris.objective.form import Accuracy
from island_ris.objective.system import System

CASES = [
    ", ".join(each)
    for each in itertools.product(
        ("sum", "proportional", "max-min"), ("equal", "lsfd"), ("full", "optimised")
    )
]


def scipy_lbfgs(stats: island_ris.ChannelStatistics, system: System, seed: int) -> float:
    link, n = link_of(stats, system, 1e-3), stats.elements
    powers = stats.users if system.power == "optimised" else 0

    def cost(x: np.ndarray, sharpness: float) -> tuple[float, np.ndarray]:
        eta = np.exp(x[None, n:]) if powers else None
        value, turns, d_eta = link.at(Accuracy.FAST).differential(x[None, :n], eta, sharpness)
        gradient = np.append(turns.imag, d_eta * eta if powers else [])
        return -np.log(value[0]), -gradient / value[0]

    x = np.append(np.random.default_rng(seed).uniform(-np.pi, np.pi, n), np.zeros(powers))
    bounds = [(None, None)] * n + [(-30, 0)] * powers
    for sharpness in (5, 30, 200, 1000) if system.objective == "max-min" else (np.inf,):
        x = optimize.minimize(cost, x, (sharpness,), "L-BFGS-B", jac=True, bounds=bounds).x
    best = link.best_powers(np.exp(1j * x[:n]), np.exp(x[n:]))[None] if powers else None
    return float(link.at(Accuracy.EXACT).values(x[None, :n], best)[0])


def measure(task: tuple[str, int]) -> list[float]:
    settings = dict(zip(("objective", "decoding", "power"), task[0].split(", "), strict=True))
    stats, seed = drop("paper", task[1]), task[1] + 1
    ours, seconds = timed(lambda: island_ris.solve(stats, seed=seed, **settings))
    peer = timed(lambda: scipy_lbfgs(stats, System(**settings), seed))
    return [ours.objective, ours.sum_throughput, ours.user_throughput.min(), seconds, *peer]


if __name__ == "__main__":
    rows = []
    for name, drops in over_drops("joint", __doc__, measure, 10, CASES)[0].items():
        value, total, weakest, seconds, peer, peer_seconds = np.array(drops).T
        gain = 100 * (value / peer - 1)
        means = (f"{each.mean():.2f}" for each in (total, weakest, seconds, peer_seconds))
        rows.append([name, *means, with_error(gain, sign="+"), f"{gain.min():+.2f}"])
    header = ["Objective, decoding, power", "Sum", "Weakest", "CPU s", "SciPy's"]
    print_table([*header, "Above SciPy, %", "Least, %"], rows)
