"""How each design finds its phases for a realization, and how every answer is judged."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from island_ris import limits
from island_ris.arrays import Array, stream
from island_ris.element import snap
from island_ris.errors import InputError
from island_ris.estimation.nmse import EstimationQuality
from island_ris.islands.group import Group
from island_ris.islands.island import RECORD
from island_ris.islands.ring import Ring, Supervisor
from island_ris.islands.waiting import nothing
from island_ris.links.choice import link_of
from island_ris.links.sampled.link import Sampled
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Link
from island_ris.objective.noisy import NoisyGradient
from island_ris.search.ascent import LONG_MEMORY, MEMORY
from island_ris.search.base import Search
from island_ris.search.options import SearchOptions
from island_ris.search.polishing import MOST_FINALISTS
from island_ris.search.problem import Problem
from island_ris.search.refining import Refining
from island_ris.search.state import State
from island_ris.search.stochastic import Stochastic
from island_ris.study.floor import best_of, with_simple
from island_ris.study.names import DESIGNS, FOR_MR, SEARCH_CLASSES, design_name
from island_ris.study.outcomes import Answer, Outcome
from island_ris.study.own.call import CountedObjective, DesignFailed, run_design
from island_ris.study.own.code import Code

__all__ = ["DESIGNS", "SEARCHES", "Designer", "design_name"]

SEARCHES: dict[str, type[Search]] = {
    name: getattr(import_module(f"island_ris.search.{kind.lower()}"), kind)
    for name, kind in SEARCH_CLASSES.items()
}


def search_bytes(options: SearchOptions, link: Link, hosted: int) -> int:
    """Return about how much memory `hosted` islands and the temporaries of one generation take."""
    link = link.guide
    elements = link.stats.surfaces * link.stats.elements
    angles = link.powers.angles if elements and link.system.power == "optimised" else 0
    # A climber holds its pairs of L-BFGS and 5 more vectors, and a generation some 10 temporaries.
    vectors = 2 * (LONG_MEMORY if link.long_climbs else MEMORY) + 5
    climbers = vectors * max(options.memetic_population, options.lbfgs_starts)
    climbers = max(climbers, (2 * LONG_MEMORY + 5) * MOST_FINALISTS) * (elements + angles)
    return 8 * (hosted + 10) * max(options.population * elements, climbers)


def require_countable(options: SearchOptions, islands: int) -> None:
    """Refuse a search whose evaluations a result file could not count."""
    # The most in a generation: 4 gradients for each climber, or those of the walks on the grid.
    each = max(options.population, 12 * max(options.memetic_population, options.lbfgs_starts), 200)
    if islands * each * (options.generations + 1) > limits.MAX_EVALUATIONS:
        raise InputError(
            f"islands × population × generations is {islands:,} × {options.population:,} × "
            f"{options.generations:,}; the limit is {limits.MAX_EVALUATIONS:,} evaluations a search"
        )


def problem_of(name: str, link: Link, bits: int) -> Problem:
    """Return what the search of this name maximises."""
    stats, element = link.stats, link.element
    if name == FOR_MR and isinstance(link, Sampled):
        return problem_of(name, link.guide, bits)
    if name == "nmse":
        quality, size = EstimationQuality(stats, element), stats.surfaces * stats.elements
        return Problem(quality, size, bits, surfaces=stats.surfaces, element=element)
    # A population can search a few more angles, but not one for each link. It then searches the
    # phases at full power, and they get their best powers afterwards.
    powers = issubclass(SEARCHES[name], Refining) or link.searched_powers.angles <= stats.users
    fast = AngleObjective.of(link, Accuracy.FAST, powers=powers)
    problem = Problem(
        fast,
        fast.elements,
        bits,
        lambda: AngleObjective.of(link, Accuracy.SURROGATE, powers=powers),
        fast.size - fast.elements,
        stats.surfaces,
        link.utility.smooth,
        element,
        link.long_climbs,
        lambda: AngleObjective.of(link, Accuracy.DRAFT, powers=powers),
    )
    if not (isinstance(link, Sampled) and issubclass(SEARCHES[name], Refining)):
        return problem
    return replace(
        problem,
        guide=problem_of(name, link.guide, bits),
        noisy_slopes=NoisyGradient(fast, link.resampled),
    )


def search_of(
    name: str, problem: Problem, options: SearchOptions, rng: np.random.Generator
) -> Search:
    """Return one island's search."""
    kind = SEARCHES[name]
    return Stochastic(kind, problem, options, rng) if problem.guide else kind(problem, options, rng)


def _is_foreign(name: str, link: Link) -> bool:
    """Whether a design's search maximises something else than the link's objective."""
    return name == "nmse" or (name == FOR_MR and isinstance(link, Sampled))


@dataclass(frozen=True)
class Designer:
    """Works on realization `index`: finds each design's answer, and judges it."""

    link: Link
    options: SearchOptions
    seed: int
    index: int
    marks: Array

    def search(
        self, name: str, group: Group, supervisor: Supervisor, saved: State | None = None
    ) -> Answer:
        """Run one of `SEARCHES` on all ranks of `group`. Only the leader gets the answer."""
        if not self.link.stats.surfaces:  # no phase to search for
            return {}
        problem = problem_of(name, self.link, self.options.phase_bits)

        def create(island: int) -> Search:
            # All designs draw the same numbers, so population methods start from the same vectors.
            rng = stream(self.seed, self.index, "island", island)
            return search_of(name, problem, self.options, rng)

        evolved = Ring(group, self.options, create, self.marks).evolve(supervisor, saved)
        return {"point": evolved.phases, "history": evolved.history} if evolved else {}

    def run_own(self, name: str, code: Code, poll: Callable[[], None] = nothing) -> Answer:
        """Return the answer of a user's design, and keep calling `poll` while it runs."""
        link, origin = self.link, (self.seed, self.index)
        objective = CountedObjective(link.stats, link.system, self.options, poll, origin)
        try:
            rng = stream(self.seed, self.index, "design", name)
            return run_design(code, objective, rng, len(self.marks))
        except DesignFailed as error:
            message = f"design {name} failed in realization {self.index}: {error}"
            raise DesignFailed(message) from error.__cause__

    def judge(self, name: str, answer: Answer) -> Outcome:
        """Return the exact outcome of an answer, which is empty for a fixed design."""
        link, stats = self.link, self.link.stats
        size, equal = stats.surfaces * stats.elements, link.element.strongest_phase()
        point = answer.get("point", np.full(size, equal))
        if name == "random":
            point = stream(self.seed, self.index, name).uniform(-np.pi, np.pi, size)
        phases, angles = snap(point[:size], self.options.phase_bits), point[size:]
        powers, simpler = answer.get("powers"), False
        if name in SEARCHES and size:
            phases, powers, simpler = self._no_worse(name, phases, angles)
        judged, used = link, phases
        if name == "no-ris":
            origin = self.seed, self.index
            judged, used = link_of(stats.without_surfaces(), link.system, 0, origin), phases[:0]
        if powers is None:
            powers = judged.designed_powers(used, angles[:0])
        powers, sinr, error = judged.report(used, powers)
        rates, value = link.utility.rates(sinr), link.utility.values(sinr[None])[0]
        best, spent, islands = self._progress(name, answer, value, simpler=simpler)
        return {
            "phases": np.full(size, np.nan) if name == "no-ris" else phases,
            "powers": powers,
            "sinr": sinr,
            "user_throughput": rates,
            "user_throughput_error": link.utility.rate_errors(sinr, error),
            "sum_throughput": float(stats.weights @ rates),
            "objective": value,
            "evaluations": spent[-1],
            "convergence": best,
            "convergence_evaluations": spent,
            "islands": islands,
        }

    def _no_worse(
        self, name: str, phases: Array, angles: Array
    ) -> tuple[Array, Array | None, bool]:
        """Return a search's design, or a simple one that beats it on the search's own objective.

        The powers are None unless they are the best for this link. Last, whether it is simple.
        """
        link = self.link.guide if name == FOR_MR else self.link
        rivals = with_simple(phases, link.element, self.options.phase_bits)
        if name == "nmse":
            best = int(EstimationQuality(link.stats, link.element).values(rivals).argmax())
            return rivals[best], None, best > 0
        powers = [link.designed_powers(rivals[0], angles)]
        powers += [link.designed_powers(each, angles[:0]) for each in rivals[1:]]
        best = best_of(link, rivals, powers)
        return rivals[best], powers[best] if link is self.link else None, best > 0

    def _progress(
        self, name: str, answer: Answer, value: float, *, simpler: bool
    ) -> tuple[Array, Array, dict[str, Array]]:
        """Return the best value and the evaluations at each mark, and the islands' records."""
        shape = self.options.islands or 1, len(self.marks), len(RECORD)
        history = np.moveaxis(answer.get("history", np.full(shape, np.nan)), 2, 0).copy()
        islands = dict(zip(RECORD, history, strict=True))
        if simpler:  # all islands end on the simple design
            islands["best"][:, -1] = np.maximum(islands["best"][:, -1], value)
        if _is_foreign(name, self.link):
            islands["best"][:] = np.nan
        level = np.full(len(self.marks), value)
        best = islands["best"].max(axis=0) if "history" in answer else answer.get("best", level)
        spent = answer.get("spent", np.nan_to_num(islands["evaluations"]).sum(axis=0))
        return best, spent, islands
