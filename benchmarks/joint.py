"""`solve` beside SciPy's L-BFGS-B on the same function, for every link, objective and power.

SciPy climbs from one random start at full power, until it stops by its own defaults. On the uplink
it takes the logarithms of the powers. On the downlink it takes amplitudes a, with the shares
s_mk = a_mk² / Σ_j a_mj² and one more a for each AP's unused power. For max-min it climbs a soft
minimum that is sharpened in four stages. Its powers are then made the best for its phases, as ours
are. GEOMETRY names the drops' scenario.
"""

import itertools
import os

import numpy as np
from scipy import optimize

import island_ris
from benchmarks.common import drop, over_drops, print_table, timed, with_error
from island_ris.links.choice import link_of
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Link
from island_ris.objective.system import System

GEOMETRY = os.environ.get("GEOMETRY", "paper")
LINKS = {"equal": {}, "lsfd": {"decoding": "lsfd"}, "downlink": {"link": "downlink"}}
CASES = [
    ", ".join(each)
    for each in itertools.product(("sum", "proportional", "max-min"), LINKS, ("full", "optimised"))
]


def logarithms(x: np.ndarray, link: Link) -> tuple:
    """Return the powers, and the pullback."""
    return np.exp(x), lambda d_powers: d_powers * np.exp(x)


def amplitudes(x: np.ndarray, link: Link) -> tuple:
    """Return the shares, and the pullback."""
    a = x.reshape(link.stats.aps, -1)
    total = (a**2).sum(axis=1, keepdims=True)
    shares = a**2 / total

    def pullback(d_shares: np.ndarray) -> np.ndarray:
        padded = np.pad(d_shares, [(0, 0), (0, 1)])
        return (2 * a / total * (padded - np.vecdot(padded, shares)[:, None])).ravel()

    return shares[:, :-1], pullback


def scipy_lbfgs(stats: island_ris.ChannelStatistics, system: System, seed: int) -> float:
    link, n = link_of(stats, system, 1e-3), stats.surfaces * stats.elements
    x, bounds = np.random.default_rng(seed).uniform(-np.pi, np.pi, n), None
    fast, powers_of = link.at(Accuracy.FAST), None
    if system.power == "optimised" and system.link == "uplink":
        x, powers_of = np.append(x, np.zeros(stats.users)), logarithms
        bounds = [(None, None)] * n + [(-30, 0)] * stats.users
    elif system.power == "optimised":
        start = np.pad(
            link.full_powers(np.exp(1j * x[None])), [(0, 0), (0, 1)], constant_values=0.01
        )
        x, powers_of = np.append(x, np.sqrt(start)), amplitudes

    def cost(x: np.ndarray, sharpness: float) -> tuple[float, np.ndarray]:
        powers, pullback = powers_of(x[n:], link) if powers_of else (None, None)
        found = fast.differential(x[None, :n], pullback and powers[None], sharpness)
        gradient = np.append(found.slopes.imag, pullback(found.d_powers[0]) if pullback else [])
        return -np.log(found.values[0]), -gradient / found.values[0]

    for sharpness in (5, 30, 200, 1000) if system.objective == "max-min" else (np.inf,):
        x = optimize.minimize(cost, x, (sharpness,), "L-BFGS-B", jac=True, bounds=bounds).x
    best = powers_of and link.best_powers(np.exp(1j * x[None, :n]), powers_of(x[n:], link)[0])[None]
    return float(link.at(Accuracy.EXACT).values(x[None, :n], best)[0])


def measure(task: tuple[str, int]) -> list[float]:
    objective, link, power = task[0].split(", ")
    settings = LINKS[link] | {"objective": objective, "power": power}
    stats, seed = drop(GEOMETRY, task[1]), task[1] + 1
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
    header = ["Objective, link, power", "Sum", "Weakest", "CPU s", "SciPy's"]
    print_table([*header, "Above SciPy, %", "Least, %"], rows)
