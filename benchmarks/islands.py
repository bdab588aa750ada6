"""What a ring of 4 memetic islands gains over isolated ones, and over lbfgs, at equal work.

A rival runs one isolated island after another until it has spent the ring's evaluations. Its value
is its best so far, interpolated between the last two islands. The first four isolated memetic
islands draw the numbers that the ring's do. All values are exact.
Under MMSE, a rival chooses its best by the search's draws, as the ring does.
"""

from typing import Any

import numpy as np

from benchmarks.common import drop, over_drops, print_table, with_error
from island_ris.arrays import stream
from island_ris.islands.group import Group
from island_ris.islands.island import history_marks
from island_ris.islands.ring import Ring, Supervisor
from island_ris.links.choice import link_of
from island_ris.objective.system import System
from island_ris.search.options import SearchOptions
from island_ris.study.designs import Designer
from island_ris.study.problems import problem_of, search_of

ISLANDS = 4
FOUR = {
    "elements": 64,
    "surfaces": [{"position": [0, y], "facing_deg": 0} for y in (-30, -10, 10, 30)],
}
FAIR = {"objective": "max-min"}
CENTRAL = {"processing": "central-mmse"}
ONE_BIT = {"phase_bits": 1, "lbfgs_starts": 12}  # on the grid, lbfgs does better with more starts
CASES: dict[str, tuple[dict[str, Any], ...]] = {  # the changes to hotspot, the system, the search
    "max-min": ({}, FAIR | {"power": "optimised"}, {}),
    "1 bit": ({}, {}, ONE_BIT),
    "max-min, 1 bit": ({}, FAIR, ONE_BIT),
    "4 surfaces": (FOUR, {}, {}),
    "4 surfaces, 1 bit": (FOUR, {}, ONE_BIT),
    "N = 1,024": ({"elements": 1024}, {}, {"tolerance": 1e-2}),
    "N = 1,024, 1 bit": ({"elements": 1024}, {}, ONE_BIT | {"tolerance": 1e-2}),
    "central-mmse": ({}, CENTRAL, {}),
}


class Contest:
    """Searches on one drop of a case."""

    def __init__(self, case: str, index: int) -> None:
        changes, system, search = CASES[case]
        self.options, self.seed = SearchOptions.parse(search), index + 1
        stats = drop("hotspot", index, **changes)
        self.link = link_of(stats, System.parse(system), self.options.tolerance, (self.seed, 0))

    def ring(self, design: str, first: int, islands: int) -> tuple[float, float, float]:
        """Return a ring's value, evaluations and own valuation. It begins with island `first`."""
        options = self.options.model_copy(update={"islands": islands})
        problem = problem_of(design, self.link, options.phase_bits)
        marks = history_marks(options.generations, 2)

        def create(island: int):
            rng = stream(self.seed, 0, "island", first + island)
            return search_of(design, problem, options, rng)

        evolved = Ring(Group(), options, create, marks).evolve(Supervisor())
        answer = {"point": evolved.phases, "history": evolved.history}
        outcome = Designer(self.link, options, self.seed, 0, marks).judge(design, answer)
        return (
            float(outcome["objective"]),
            float(outcome["evaluations"]),
            outcome["convergence"][-1],
        )

    def isolated(self, design: str, budget: float) -> float:
        """Return what isolated islands reach with `budget` evaluations in all."""
        values, seen, spent = [], [], [0.0]
        while spent[-1] < budget:
            value, evaluations, own = self.ring(design, len(values), 1)
            seen.append(value if self.link.system.processing == "mr" else own)
            values.append(value if seen[-1] == max(seen) else values[-1])
            spent.append(spent[-1] + evaluations)
        return float(np.interp(budget, spent[1:], values))


def measure(task: tuple[str, int]) -> list[float]:
    contest = Contest(*task)
    value, budget, _ = contest.ring("memetic", 0, ISLANDS)
    return [budget, value, *(contest.isolated(design, budget) for design in ("memetic", "lbfgs"))]


if __name__ == "__main__":
    rows = []
    for name, drops in over_drops("islands", __doc__, measure, 20, CASES)[0].items():
        budget, ring, *rivals = np.array(drops).T
        gains = [with_error(100 * (ring / rival - 1), 3, "+") for rival in rivals]
        rows.append([name, len(drops), f"{budget.mean():,.0f}", *gains])
    print_table(["Case", "Drops", "Evaluations", "Over isolated, %", "Over lbfgs, %"], rows)
