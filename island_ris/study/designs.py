"""The phase shift designs, and how a ring finds each one's phases for a realization."""

from dataclasses import dataclass

import numpy as np

from island_ris import limits
from island_ris.arrays import Array, stream
from island_ris.errors import InputError, suggestion
from island_ris.islands.group import Group
from island_ris.islands.ring import Evolved, Ring, Supervisor
from island_ris.objective.estimation import EstimationQuality
from island_ris.objective.evaluator import Evaluator
from island_ris.objective.target import powers_of
from island_ris.schema import setting_name
from island_ris.search.base import Search, State
from island_ris.search.cga import Cga
from island_ris.search.de import De
from island_ris.search.ga import Ga
from island_ris.search.ide import Ide
from island_ris.search.lbfgs import Lbfgs
from island_ris.search.memetic import Memetic
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem, snap

SEARCHES: dict[str, type[Search]] = {
    "nmse": Lbfgs,
    "ga": Ga,
    "cga": Cga,
    "de": De,
    "ide": Ide,
    "lbfgs": Lbfgs,
    "memetic": Memetic,
}
DESIGNS = ("no-ris", "random", "mse", *SEARCHES)


def design_name(text: str) -> str:
    """Return the design that `text` names in any letter case, or refuse it."""
    if (name := setting_name(str(text)).replace("_", "-")) not in DESIGNS:
        raise InputError(f"unknown design {text!r}; {suggestion(name, DESIGNS)}")
    return name


def search_bytes(options: SearchOptions, elements: int, hosted: int) -> int:
    """Return about how much memory `hosted` islands and the temporaries of one generation take."""
    climbers = max(options.memetic_population, options.lbfgs_starts)
    return 8 * elements * (hosted + 10) * max(options.population, 45 * climbers)


def require_countable(options: SearchOptions, islands: int) -> None:
    """Refuse a search whose evaluations a result file could not count."""
    each = max(options.population, 12 * max(options.memetic_population, options.lbfgs_starts), 200)
    if islands * each * (options.generations + 1) > limits.MAX_EVALUATIONS:
        raise InputError(
            f"islands × population × generations is {islands:,} × {options.population:,} × "
            f"{options.generations:,}; the limit is {limits.MAX_EVALUATIONS:,} evaluations a search"
        )


def problem_of(name: str, evaluator: Evaluator, bits: int) -> Problem:
    """Return what the search of this name maximises."""
    stats = evaluator.stats
    elements = stats.surfaces * stats.elements
    if name == "nmse":
        return Problem(
            EstimationQuality(evaluator.network), elements, bits, surfaces=stats.surfaces
        )
    form, cornered = evaluator.form, evaluator.system.objective == "max-min"
    return Problem(
        form, elements, bits, lambda: evaluator.sketch, form.powers, stats.surfaces, cornered
    )


@dataclass(frozen=True)
class Designer:
    """Finds phases for realization `index`. Every rank of `group` calls `design` together."""

    group: Group
    evaluator: Evaluator
    options: SearchOptions
    seed: int
    index: int
    marks: Array

    def design(self, name: str, supervisor: Supervisor, saved: State | None = None) -> State | None:
        """Return on the leader the phases, the powers, the exact SINRs and any islands' history."""
        evolved = self._evolve(name, supervisor, saved) if name in SEARCHES else None
        if self.group.rank:
            return None
        evaluator, stats = self.evaluator, self.evaluator.stats
        phases, start = np.zeros(stats.surfaces * stats.elements), None
        if name == "random":
            drawn = stream(self.seed, self.index, name).uniform(-np.pi, np.pi, len(phases))
            phases = snap(drawn, self.options.phase_bits)
        elif evolved:
            phases, angles = np.split(evolved.phases, [len(phases)])
            phases = snap(phases, self.options.phase_bits)
            start = powers_of(angles) if len(angles) else None
        powers, sinr = evaluator.judge(None if name == "no-ris" else phases, start)
        outcome = {
            "phases": phases * np.nan if name == "no-ris" else phases,
            "powers": powers,
            "sinr": sinr,
        }
        return outcome | {"history": evolved.history} if evolved else outcome

    def _evolve(self, name: str, supervisor: Supervisor, saved: State | None) -> Evolved | None:
        problem = problem_of(name, self.evaluator, self.options.phase_bits)

        def create(island: int) -> Search:
            # All designs draw the same numbers, so population methods start from the same vectors.
            rng = stream(self.seed, self.index, "island", island)
            return SEARCHES[name](problem, self.options, rng)

        return Ring(self.group, self.options, create, self.marks).evolve(supervisor, saved)
