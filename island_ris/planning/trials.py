"""One trial: a design for some of the surfaces in one drop, and its objective."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from island_ris import limits
from island_ris.islands.group import Group
from island_ris.islands.island import history_marks
from island_ris.islands.ring import Supervisor
from island_ris.links.choice import link_of
from island_ris.objective.link import Link
from island_ris.planning.choosing import Subset
from island_ris.scenario.generate import generate
from island_ris.scenario.scenario import Scenario
from island_ris.study.ahead import serves_all
from island_ris.study.designs import Designer
from island_ris.study.names import label_of
from island_ris.study.outcomes import Answer
from island_ris.study.own.code import Code
from island_ris.study.settings import Study

CHOOSING = 2**31
"""The index of the first drop that chooses. No study's realization has one so high."""
# Those drops get this share of the generations, training drops and fading draws, but no fewer than
# the least. That lowers all rivals' values nearly alike.
_SHORTER, _LEAST = 4, {"generations": 20, "training_drops": 8, "draws": limits.MIN_DRAWS}


class SiteTrial(NamedTuple):
    """Some surfaces, in a realization of the study or in a drop that chooses."""

    surfaces: Subset
    drop: int

    @property
    def design_key(self) -> "SiteTrial":
        """Names the trials that share a design, where one serves all drops."""
        return self._replace(drop=self.drop // CHOOSING * CHOOSING)


class Finding(TypedDict):
    """What a trial found. The journal holds these."""

    surfaces: list[int]
    drop: int
    objective: float
    design: NotRequired[dict[str, list[float]]]
    """The variables of a design that serves all drops, from the trial that found it."""


def placed_design(study: Study) -> str:
    """Return the design for which surfaces are chosen: the study's last that has phases."""
    return next((each for each in reversed(study.designs) if each != "no-ris"), "")


def study_of(study: Study, trial: SiteTrial) -> Study:
    """Return the study of a trial. One rank makes it, with the islands that the study sets."""
    values, changes = study.values(), {"islands": study.search.islands or 1}
    if trial.drop >= CHOOSING:
        changes = {n: min(values[n], max(values[n] // _SHORTER, _LEAST[n])) for n in _LEAST}
        changes["islands"] = 1
    return study.with_values(use_surfaces=trial.surfaces, **changes)


class Bench:
    """Makes the trials of a study. It keeps calling `poll`, which may raise `Stopped`."""

    def __init__(self, study: Study, codes: Mapping[str, Code], poll: Callable[[], None]) -> None:
        self._study, self._codes, self._poll = study, codes, poll
        self._studies: dict[SiteTrial, Study] = {}

    def find(self, trial: SiteTrial, known: Mapping[str, list[float]] | None) -> Finding:
        """Design for a trial, unless its design is `known`, and judge that."""
        if trial.design_key not in self._studies:
            self._studies[trial.design_key] = study_of(self._study, trial)
        study = self._studies[trial.design_key]
        s, options, origin = study.scenario, study.search, (study.seed, trial.drop)
        link = link_of(generate(s, *origin), study.system, options.tolerance, origin)
        designer = Designer(link, options, *origin, history_marks(options.generations, 2), s)
        if trial.drop >= CHOOSING:
            link.be_lenient()
            designer = replace(designer, drop_name="a drop that chooses")
        design, answer, shared = placed_design(study), Answer(), None
        name = label_of(design) if trial.surfaces else "no-ris"
        if known:
            answer = Answer(variables={key: np.array(each) for key, each in known.items()})
        elif name in self._codes:
            answer = designer.run_own(name, self._codes[name], self._poll)
        elif name in study.searches:
            answer = designer.search(name, Group(poll=self._poll), Supervisor())
            shared = answer["variables"] if serves_all(design, s) else None
        value = float(designer.judge(name, answer)["objective"])
        value *= not _strands_a_user(link, self._study.scenario)
        finding = Finding(surfaces=list(trial.surfaces), drop=trial.drop, objective=value)
        if shared:
            finding["design"] = {key: each.tolist() for key, each in shared.items()}
        return finding


def _strands_a_user(link: Link, candidates: Scenario) -> bool:
    """Whether a fair objective leaves out a user whom another candidate would reach.

    That user's rate of 0 must count, or a surface would be marked down for reaching someone.
    """
    left_out = np.setdiff1d(np.flatnonzero(link.stats.weights), link.utility.counted)
    if link.utility.name == "sum" or not len(left_out):
        return False
    everything = generate(candidates.model_copy(update={"elements": 1, "columns": 1}), *link.origin)
    return bool(everything.mean_gains()[1][:, left_out].any())
