"""Surfaces of thousands of elements: growth with N, rings of islands, and the near field.

`benchmarks.release` sets the networks of 1,024 elements beside an earlier commit.
"""

import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import island_ris
from benchmarks.common import LARGE, SEED, over_drops, print_table, timed, with_error

RINGS = {  # by their work, in populations of 12
    "1 island of 12": {},
    "A ring of 3 × 4": {"islands": 3, "memetic_population": 4},
    "1 island of 36": {"memetic_population": 36},
    "3 isolated × 12": {"islands": 3, "migration_interval": 0},
    "A ring of 3 × 12": {"islands": 3},
}
DISTANCES_M, FAR_M = (5, 10, 20, 40), 100
ALONE = {  # one user and one AP, who meet only through the surface
    "aps": 1,
    "users": 1,
    "elements": 1024,
    "surfaces": [{"position": [0, 0, 6], "facing_deg": 0}],
    "ap_positions": [[FAR_M, 0, 10]],
    "direct_probability": 0,
}


def drawn(network: str, index: int, **settings: object) -> island_ris.ChannelStatistics:
    return island_ris.generate_statistics(seed=SEED, realization=index, **LARGE[network] | settings)


def solved(network: str, index: int, size: dict, **search: object) -> list[float]:
    """Return the value, CPU seconds with the drawing, the peak in MB and the worst error."""
    drawn(network, index, elements=4)  # reads any tables
    found, seconds = timed(
        lambda: island_ris.solve(drawn(network, index, **size), decoding="lsfd", **search)
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    error = (found.user_throughput_error / found.user_throughput).max()
    return [found.sum_throughput, seconds, peak, error]


def growth(network: str, index: int) -> dict:
    sizes = {f"{n:,}": {"elements": n} for n in (256, 1024, 4096)}
    sizes["1,024, spherical"] = {"elements": 1024, "wavefront": "spherical"}
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:  # each has a peak of its own
        return {name: fresh.submit(solved, network, index, sizes[name]).result() for name in sizes}


def rings(network: str, index: int) -> dict:
    return {name: solved(network, index, {"elements": 1024}, **RINGS[name]) for name in RINGS}


def near_field(_: str, index: int) -> dict:
    """Return the share of a beam's promised power that true path lengths leave, for each model."""
    rows, side = {}, np.arange(32) - 15.5
    across, up = np.meshgrid(side, side)
    wavelength = 0.299792458 / 3.5
    elements = np.dstack([0 * up, across, up]).reshape(-1, 3) * wavelength / 2
    bearing = np.random.default_rng([SEED, index]).uniform(-np.pi / 4, np.pi / 4)
    for distance in DISTANCES_M:
        user, shares = distance * np.array([np.cos(bearing), np.sin(bearing), 0]), []
        length = sum(np.linalg.norm(end - elements, axis=1) for end in (user, [FAR_M, 0, 4]))
        for wavefront in "plane", "spherical":
            place = {"user_positions": [[*user[:2], 6]], "wavefront": wavefront}
            stats = drawn("campus", index, **ALONE | place)
            v = island_ris.solve(stats, generations=60).reflection
            rays = stats.ap_los[0].conj() * stats.user_los[0]
            true = abs(rays) * np.exp(-2j * np.pi * length / wavelength)
            shares.append(abs(true @ v) ** 2 / abs(rays @ v) ** 2)
        rows[f"{distance} m"] = shares
    return rows


CASES = {
    "growth, street": growth,
    "growth, campus": growth,
    "rings, street": rings,
    "near field, campus": near_field,
}


def measure(task: tuple[str, int]) -> dict:
    return CASES[task[0]](task[0].split()[-1], task[1])


if __name__ == "__main__":
    for case, drops in over_drops("large", __doc__, measure, 4, CASES)[0].items():
        found = {name: np.array([drop[name] for drop in drops]).T for name in drops[0]}
        if CASES[case] is near_field:
            rows = [[name, *(f"{x.mean():.1%}" for x in each)] for name, each in found.items()]
            print_table([case, "Designed for plane waves", "For spherical ones"], rows)
            continue
        first = next(iter(found.values()))[0]
        rows = [
            [
                name,
                f"{value.mean():.1f}",
                with_error(100 * (value / first - 1), sign="+"),
                f"{seconds.mean():.1f}",
                f"{peak.max():.0f}",
                f"{error.max():.0e}",
            ]
            for name, (value, seconds, peak, error) in found.items()
        ]
        print_table([case, "Mbit/s", "Over the first, %", "CPU s", "MB", "Standard error"], rows)
