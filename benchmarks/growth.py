"""CPU time and memory of `solve` on campus, with up to ten times its APs or its surfaces."""

import resource
from multiprocessing import Pool

import island_ris
from benchmarks.common import drop, print_table, timed
from island_ris.scenario.scenario import Scenario

SIZES = [(1, 1), (3, 1), (10, 1), (1, 3), (1, 10)]
GENERATIONS = 20


def measure(size: tuple[int, int]) -> list[float]:
    """Solve in a new process. Further surfaces stand above the first four, 0.4 m apart."""
    campus = Scenario.parse({"name": "campus"})
    surfaces = [
        {
            "position": [*each.position[:2], campus.ris_height_m + 0.4 * row],
            "facing_deg": each.facing_deg,
        }
        for row in range(size[1])
        for each in campus.surfaces
    ]
    stats = drop("campus", 0, aps=size[0] * campus.aps, surfaces=surfaces)
    seconds = timed(lambda: island_ris.solve(stats, decoding="lsfd", generations=GENERATIONS))[1]
    return [
        stats.aps,
        stats.surfaces,
        seconds,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
    ]


if __name__ == "__main__":
    with Pool(1, maxtasksperchild=1) as pool:
        rows = pool.map(measure, SIZES, 1)
    print_table(
        ["M", "S", "CPU s", "Times campus", "Peak MB"],
        [
            [m, s, f"{time:.1f}", f"{time / rows[0][2]:.1f}", f"{peak:.0f}"]
            for m, s, time, peak in rows
        ],
    )
