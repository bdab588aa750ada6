"""The CPU time of `solve` on `campus` with each kind of hardware, over that with passive surfaces.

Nobody is behind the surfaces of `campus`, so `amid` moves all four among its users.
"""

import numpy as np

import island_ris
from benchmarks.common import drop, over_drops, print_table, timed
from benchmarks.star import AMID, MODES

KINDS = {  # the scenario's settings, and the system's
    "passive": ({}, {}),
    "interference": ({"emi_dbm": -54}, {}),
    "active": ({}, {"surface_type": "active"}),
    **{each: ({"two_sided": True}, {"surface_type": "star", "star_mode": each}) for each in MODES},
}
CASES = {
    "equal": ({}, {}),
    "lsfd": ({}, {"decoding": "lsfd"}),
    "lsfd, amid": ({"surfaces": AMID}, {"decoding": "lsfd"}),
    "downlink": ({}, {"link": "downlink"}),
}


def measure(task: tuple[str, int]) -> list[float]:
    (places, link), seconds = CASES[task[0]], []
    island_ris.solve(drop("campus", 0, aps=2), generations=2)  # which pays for the imports
    for scenario, system in KINDS.values():
        stats, settings = drop("campus", task[1], **places, **scenario), link | system
        seconds.append(timed(lambda s=stats, more=settings: island_ris.solve(s, **more))[1])
    return seconds


if __name__ == "__main__":
    measured, _ = over_drops("hardware", __doc__, measure, 5, CASES)
    means = {name: np.mean(drops, axis=0) for name, drops in measured.items()}
    rows = [[name, f"{s[0]:.2f}", *(f"{x / s[0]:.2f}" for x in s[1:])] for name, s in means.items()]
    print_table(["Case", "Passive, s", *list(KINDS)[1:]], rows)
