"""How each design finds its phases for a realization, and how every answer is judged."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from island_ris.arrays import Array, stream
from island_ris.islands.group import Group
from island_ris.islands.island import RECORD
from island_ris.islands.ring import Ring, Supervisor
from island_ris.islands.waiting import nothing
from island_ris.links.amplifiers import completed
from island_ris.links.choice import link_of
from island_ris.links.judging import Judged, judged
from island_ris.links.maximum_ratio.nmse import EstimationQuality
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Design, Link
from island_ris.scenario.scenario import Scenario
from island_ris.search.base import Search
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem
from island_ris.search.state import State
from island_ris.study.ahead import learnt_in, training_links
from island_ris.study.names import AHEAD, DESIGNS, FOR_MR, design_name
from island_ris.study.outcomes import Answer, Outcome
from island_ris.study.own.call import DesignFailed, run_design
from island_ris.study.own.code import Code
from island_ris.study.own.objective import CountedObjective
from island_ris.study.problems import SEARCHES, problem_of, problem_over, search_of

__all__ = ["DESIGNS", "SEARCHES", "Designer", "design_name"]

_CLOSE = 0.03  # beyond the fast form's error. An exact value costs up to a tenth of a search


def _is_foreign(name: str, link: Link) -> bool:
    """Whether a design's search maximises something else than the link's objective."""
    return name in ("nmse", *AHEAD) or (name == FOR_MR and link.guide is not link)


def _best_of(link: Link, designs: list[Design]) -> int:
    """Return the place of the best design, and the first in a tie."""
    settings = np.array([each.settings for each in designs])
    powers = None if designs[0].powers is None else np.array([each.powers for each in designs])
    values = link.at(Accuracy.FAST).values(settings, powers)
    if (values >= (1 - _CLOSE - link.tolerance) * values.max()).sum() > 1 and not link.estimated:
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
    scenario: Scenario | None = None
    """From which the designs that are found ahead draw their drops."""
    drop_name: str = ""
    """What messages call a drop that is none of the study's realizations."""

    def search(
        self, name: str, group: Group, supervisor: Supervisor, saved: State | None = None
    ) -> Answer:
        """Run one of our searches on all ranks of `group`. Only the leader gets the answer."""
        if not self.link.stats.surfaces:  # no phase to search for
            return {}
        if name in SEARCHES:
            problem = problem_of(name, self.link, self.options.phase_bits)
            return self._evolve(name, problem, group, supervisor, saved)
        assert self.scenario
        ahead = replace(self, index=learnt_in(name, self.scenario, self.index))
        origin = self.seed, ahead.index
        links = training_links(name, self.scenario, self.link.system, self.options, origin)
        if name != "stale":
            return ahead.search_over(name, links, group, supervisor, saved)
        before = replace(self, link=next(links))
        if not (found := before.search("memetic", group, supervisor, saved)):
            return {}
        settings = before._no_worse("memetic", before._point(name, found, before.link))[0].settings
        return {"variables": before.link.hardware.variables(settings), "history": found["history"]}

    def search_over(
        self,
        name: str,
        drops: Iterable[Link],
        group: Group,
        supervisor: Supervisor,
        saved: State | None = None,
    ) -> Answer:
        """Likewise, for the mean objective of several drops. The powers are left to each drop."""
        links = []
        for link in drops:
            links.append(link)
            group.poll()
        problem = problem_over(name, links, self.options)
        if not (found := self._evolve(name, problem, group, supervisor, saved)):
            return {}
        hardware = links[0].ideal.hardware
        rivals = np.tile(found["point"], (1 + len(simple := hardware.simple_settings()), 1))
        rivals[1:, : hardware.size] = simple  # which no search may end below
        rivals = problem.space.snap(rivals)
        settings = rivals[problem.objective.values(rivals).argmax(), : hardware.size]
        # Only gains differ between the drops, each of which lowers the largest to its own limit.
        each = [link.ideal.hardware.variables(settings) for link in links]
        variables = {key: np.max([its[key] for its in each], axis=0) for key in hardware.names}
        return {"variables": variables, "history": found["history"]}

    def _evolve(
        self, name: str, problem: Problem, group: Group, supervisor: Supervisor, saved: State | None
    ) -> Answer:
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
            where = self.drop_name or f"realization {self.index}"
            raise DesignFailed(f"design {name} failed in {where}: {error}") from error.__cause__

    def judge(self, name: str, answer: Answer) -> Outcome:
        """Return the exact outcome of an answer, which is empty for a fixed design."""
        link, simpler = self.link, False
        if name == "no-ris":
            link = link_of(link.stats.without_surfaces(), link.system, 0, (self.seed, self.index))
        point = self._point(name, answer, link)
        if name in SEARCHES and "point" in answer:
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
