"""How each design finds its phases for a realization, and how every answer is judged."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module

import numpy as np

from island_ris import limits
from island_ris.arrays import Array, stream
from island_ris.errors import InputError
from island_ris.islands.group import Group
from island_ris.islands.island import RECORD
from island_ris.islands.ring import Ring, Supervisor
from island_ris.islands.waiting import nothing
from island_ris.links.amplifiers import completed
from island_ris.links.choice import link_of
from island_ris.links.judging import Judged, judged
from island_ris.links.maximum_ratio.nmse import EstimationQuality
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Design, Link
from island_ris.objective.noisy import NoisyGradient
from island_ris.search.ascent import LONG_MEMORY, MEMORY
from island_ris.search.base import Search
from island_ris.search.options import SearchOptions
from island_ris.search.polishing import MOST_FINALISTS
from island_ris.search.problem import Problem
from island_ris.search.refining import Refining
from island_ris.search.state import State
from island_ris.search.stochastic import Stochastic
from island_ris.study.names import DESIGNS, FOR_MR, SEARCH_CLASSES, design_name
from island_ris.study.outcomes import Answer, Outcome
from island_ris.study.own.call import DesignFailed, run_design
from island_ris.study.own.code import Code
from island_ris.study.own.objective import CountedObjective

__all__ = ["DESIGNS", "SEARCHES", "Designer", "design_name"]

SEARCHES: dict[str, type[Search]] = {
    name: getattr(import_module(f"island_ris.search.{kind.lower()}"), kind)
    for name, kind in SEARCH_CLASSES.items()
}
_CLOSE = 0.03  # beyond the fast form's error. An exact value costs up to a tenth of a search


def search_bytes(options: SearchOptions, link: Link, hosted: int) -> int:
    """Return about how much memory `hosted` islands and the temporaries of one generation take."""
    link = link.guide
    elements = link.hardware.size
    angles = len(link.powers.owners) if elements and link.system.power == "optimised" else 0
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
    link = link.ideal.guide if name == FOR_MR else link.ideal
    if name == "nmse":
        return Problem(EstimationQuality(link.hardware), link.hardware.space(bits))
    # A population can search a few more angles, but not one for each link. It then searches the
    # phases at full power, and they get their best powers afterwards.
    climbs = issubclass(SEARCHES[name], Refining)
    powers = climbs or len(link.searched_powers.owners) <= link.stats.users
    at = partial(AngleObjective.of, link, powers=powers)
    fast = at(Accuracy.FAST)
    problem = Problem(
        fast,
        fast.space(bits),
        make_surrogate=partial(at, Accuracy.SURROGATE),
        make_draft=partial(at, Accuracy.DRAFT),
        smooth=link.utility.smooth,
        long_climbs=link.long_climbs,
    )
    if link.guide is link or not climbs:
        return problem
    guide, noisy = problem_of(name, link.guide, bits), NoisyGradient(fast, link.resampled)
    return replace(problem, guide=guide, noisy_slopes=noisy)


def search_of(
    name: str, problem: Problem, options: SearchOptions, rng: np.random.Generator
) -> Search:
    """Return one island's search."""
    kind = SEARCHES[name]
    return Stochastic(kind, problem, options, rng) if problem.guide else kind(problem, options, rng)


def _is_foreign(name: str, link: Link) -> bool:
    """Whether a design's search maximises something else than the link's objective."""
    return name == "nmse" or (name == FOR_MR and link.guide is not link)


def _best_of(link: Link, designs: list[Design]) -> int:
    """Return the place of the best design, and the first in a tie."""
    settings = np.array([each.settings for each in designs])
    powers = None if designs[0].powers is None else np.array([each.powers for each in designs])
    values = link.at(Accuracy.FAST).values(settings, powers)
    if (values >= (1 - _CLOSE - link.tolerance) * values.max()).sum() > 1:
        values = link.at(link.finest_search).values(settings, powers)
    return int(values.argmax())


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
        objective = CountedObjective(link.stats, link.ideal.system, self.options, poll, origin)
        try:
            rng = stream(self.seed, self.index, "design", name)
            return run_design(code, objective, rng, len(self.marks))
        except DesignFailed as error:
            message = f"design {name} failed in realization {self.index}: {error}"
            raise DesignFailed(message) from error.__cause__

    def judge(self, name: str, answer: Answer) -> Outcome:
        """Return the exact outcome of an answer, which is empty for a fixed design."""
        link, simpler = self.link, False
        if name == "no-ris":
            link = link_of(link.stats.without_surfaces(), link.system, 0, (self.seed, self.index))
        point = self._point(name, answer, link)
        if name in SEARCHES and link.stats.surfaces:
            design, simpler = self._no_worse(name, point)
        elif "gains" in answer.get("variables", ()):
            design = link.ideal.powered(point, answer.get("powers"))
        else:
            design = completed(link.ideal, point, answer.get("powers"))
        found = judged(link, design)
        (powers, sinr, error, _), rates = found.reported, found.rates
        value = link.utility.values(sinr[None])[0]
        best, spent, islands = self._progress(name, answer, value, simpler=simpler)
        variables, v, outputs = self._of_surfaces(found, there=link is self.link)
        return {
            "design": variables | {"powers": powers},
            "coefficients": v,
            "surface_output_mw": outputs,
            "power_w": found.power_w,
            "energy_efficiency": found.energy_efficiency,
            "sinr": sinr,
            "user_throughput": rates,
            "user_throughput_error": link.utility.rate_errors(sinr, error),
            "sum_throughput": float(link.stats.weights @ rates),
            "objective": value,
            "evaluations": spent[-1],
            "convergence": best,
            "convergence_evaluations": spent,
            "islands": islands,
        }

    def _of_surfaces(self, found: Judged, *, there: bool) -> tuple[dict[str, Array], Array, Array]:
        """Return the variables, coefficients and outputs. Absent surfaces send out nothing."""
        hardware, design = self.link.hardware, found.design
        if there:
            return hardware.variables(design.settings), design.coefficients, found.surface_output_mw
        like = self.link.design(np.zeros(hardware.size))
        unset = {name: np.nan * each for name, each in hardware.variables(like.settings).items()}
        return unset, np.nan * like.coefficients, np.zeros(len(unset.get("gains", ())))

    def _point(self, name: str, answer: Answer, link: Link) -> Array:
        """Return a design's settings on their grid, and after them any angles of its powers."""
        space = link.hardware.space(self.options.phase_bits)
        point = answer.get("point", link.hardware.simple_settings()[0])
        given = answer.get("variables")
        if name == "random":
            drawn = space.named(space.random(1, stream(self.seed, self.index, name))[0])
            given = {"phases": drawn["phases"]}
        point = point if given is None else link.hardware.one_design(given)
        return np.concatenate([space.snap(point[: space.size]), point[space.size :]])

    def _no_worse(self, name: str, point: Array) -> tuple[Design, bool]:
        """Return a search's design, or a simple one that beats it on its objective, and which."""
        ideal, hardware = self.link.ideal, self.link.ideal.hardware
        simple = hardware.space(self.options.phase_bits).snap(hardware.simple_settings())
        if name == "nmse":
            rivals = np.vstack([point, simple])
            best = int(EstimationQuality(hardware).values(rivals).argmax())
            return completed(ideal, rivals[best]), best > 0
        link = ideal.guide if name == FOR_MR else ideal
        found = completed(link, point, searched=True)
        designs = [found, *(completed(link, each, rival=found) for each in simple)]
        design = designs[best := _best_of(link, designs)]
        return design if link is ideal else completed(ideal, design.settings), best > 0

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
