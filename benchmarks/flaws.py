"""What interference, groups, phase errors and failed elements cost a passive design."""

import island_ris
from benchmarks.active import CASES
from benchmarks.common import SEED, over_drops, print_table, with_error

OVER_THE_NOISE_DB = 20, 40, 50
GROUPS = [2, 2], [8, 1]
FLAWS = {
    "Phase errors of 10°": {"phase_error_deg": 10},
    "Phase errors of 30°": {"phase_error_deg": 30},
    "10% failed": {"failed_share": 0.1},
}


def measure(task: tuple[str, int]) -> dict[str, float]:
    (scenario, link), index = CASES[task[0]], task[1]
    quiet = island_ris.generate_statistics(seed=SEED, realization=index, **scenario)
    ideal = island_ris.solve(quiet, **link)
    found = {"Perfect": ideal.objective}
    found["No surface"] = island_ris.solve(quiet, "no-ris", **link).objective
    for level in OVER_THE_NOISE_DB:
        emi = scenario | {"emi_dbm": quiet.noise_dbm + level}
        stats, name = (
            island_ris.generate_statistics(seed=SEED, realization=index, **emi),
            f"{level} dB",
        )
        found[f"Interference of {name}, ignored"] = island_ris.SumThroughput(stats, **link)(
            ideal.phases
        )
        found[f"Interference of {name}, designed for"] = island_ris.solve(stats, **link).objective
    for size in GROUPS:
        grouped = island_ris.solve(quiet, group_size=size, **link)
        found["Groups of {} × {}".format(*size)] = grouped.objective
    for name, flaw in FLAWS.items():
        found[name] = island_ris.SumThroughput(quiet, realization=index, **link, **flaw)(
            ideal.phases
        )
    return found


if __name__ == "__main__":
    measured, _ = over_drops("flaws", __doc__, measure, 10, ["street", "campus"])
    rows = [
        [
            name,
            *(
                with_error([100 * (d[name] / d["Perfect"] - 1) for d in drops], 1, "+")
                for drops in measured.values()
            ),
        ]
        for name in list(next(iter(measured.values()))[0])[1:]
    ]
    print_table(["Over perfect passive surfaces, %", *measured], rows)
