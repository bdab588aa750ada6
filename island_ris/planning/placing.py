"""Rank 0's part in `place`: check the request, choose, judge the choice, and write it down."""

import itertools
import math
import os
import re
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError, shown, warn
from island_ris.files.disk import make_folder, replacing, require_writable, writing
from island_ris.files.locks import exclusive
from island_ris.planning.choosing import RUNNERS_UP, Chooser, Selection, Subset, trials_of_a_race
from island_ris.planning.journal import Journal
from island_ris.planning.result import Contender, Placement
from island_ris.planning.spreading import PlacingJob
from island_ris.planning.trials import CHOOSING, Bench, SiteTrial, placed_design, study_of
from island_ris.runner.cost import seconds_of
from island_ris.runner.plan import Mode
from island_ris.runner.versions import CHECK_SECONDS
from island_ris.scenario.deployment import deployment
from island_ris.scenario.generate import generate, require_room
from island_ris.study.ahead import has_one_drop, require_drops, serves_all
from island_ris.study.cases import Case
from island_ris.study.names import label_of, stored_parts
from island_ris.study.own.code import Code, load_designs
from island_ris.study.reporting import PER_HERTZ
from island_ris.study.settings import Study, Values
from island_ris.study.site_tables import outlines_of
from island_ris.study.study_file import brief_text

_ROUNDING = 1e-6  # of an objective: what another machine's arithmetic may do to tuned powers


class Watcher(Protocol):
    """Who is told of the progress."""

    def stage_begins(self, purpose: str, trials: int) -> None:
        """At most about so many trials follow."""

    def trial_finished(self) -> None:
        """A trial is safe in the journal."""


def result_name(output: str | os.PathLike[str]) -> str:
    """Return the result file of a placement's study, which `output` names with either ending."""
    stem = re.sub(r"\.(toml|nc)$", "", text := os.fsdecode(output), flags=re.IGNORECASE)
    if os.path.split(stem)[1] in ("", ".", ".."):
        raise InputError(f"output is {text!r}; expected the name of a file, such as plan.toml")
    return f"{stem}.nc"


class Placing:
    """A checked request. Its files take their names from `stem`, and without one there are none.

    `source` is the study's file. A resume takes over the trials of a design in `trust` unchecked.
    """

    def __init__(
        self,
        cases: list[Case],
        choose: object,
        stem: Path | None,
        mode: Mode,
        functions: Mapping[str, Code] | None = None,
        *,
        source: str | os.PathLike[str] | None = None,
        trust: Collection[str] = (),
    ) -> None:
        if stem and source and os.path.realpath(source) == os.path.realpath(f"{stem}.toml"):
            raise InputError(f"{source}: is both an input and the output")
        self.study = study = _one_study(cases)
        self.design, self.candidates = placed_design(study), study.scenario.standing
        if not self.design or stored_parts(self.design):
            found = "a stored design, which fits only its own surfaces" if self.design else "no-ris"
            raise InputError(f"place chooses for the last of the designs, and that is {found}")
        whole = isinstance(choose, int | np.integer) and not isinstance(choose, bool)
        if not (whole and 0 < (count := int(str(choose))) <= len(self.candidates)):
            expected = f"1 to {len(self.candidates)}, as many as the study has"
            raise InputError(
                f"choose is {shown(choose)}; expected a number of surfaces from {expected}"
                if self.candidates
                else "the study has no surface to choose; list the candidates in surfaces or nodes"
            )
        self.count, self._stem, self._mode = count, stem, mode
        largest = study_of(study, SiteTrial(tuple(self.candidates[:count]), 0))
        outlines_of(study)  # which refuses a bad table now, and not when the map is due
        require_room(largest.scenario)
        require_drops(largest.with_values(designs=[self.design]))
        if has_one_drop(study.scenario):
            warn("every drop holds all of the site's users, so the same one chooses and judges")
        self.codes = load_designs([self.design], functions or {})
        for name in set(trust) - self.codes.keys():
            raise InputError(f"--trust is {name!r}; expected the last design, if it is your own")
        self._doubted = bool(self.codes and not trust)
        digests = {f"the code of {name}": code.digest for name, code in self.codes.items()}
        identity = study.identity() | {"the design": label_of(self.design)} | digests
        ours = {"whose design it is": "yours" if self.codes else "ours"}
        self._journal = Journal(stem and self._file(".trials"), identity | ours)
        if stem:
            self._check_files(unchecked=digests if trust else ())

    def estimate(self, poll: Callable[[], None]) -> tuple[int, float]:
        """Return about the most trials that are left, and their CPU seconds."""
        study, rivals, races = self.study, len(self.candidates), 2 * self.count - 1
        trials = races * trials_of_a_race(rivals, study.search.training_drops)
        judged = self.count + 1 + RUNNERS_UP
        stages = (  # the first drop, the subsets and the trials
            (CHOOSING, races * rivals, max(0, trials - len(self._journal.values))),
            (0, judged, judged * study.realizations),
        )
        seconds = 0.0
        for drop, subsets, count in stages:
            its = study_of(study, SiteTrial(tuple(self.candidates[: self.count]), drop))
            stats = generate(its.scenario, its.seed, 0)
            each = seconds_of(its, stats, [label_of(self.design)], self.codes, poll)
            seconds += subsets * each.total(its, count / subsets)
        return sum(stage[2] for stage in stages), seconds

    def lead(self, job: PlacingJob, watcher: Watcher) -> Placement:
        """Do the work with all ranks. If a signal ends it, raise `Stopped` once all is saved."""
        self._job, self._watcher = job, watcher
        job.agree_on_code([self.design], self.codes)
        if path := self._journal.path:
            make_folder(path)
        with exclusive(path) if path else nullcontext():
            if self._doubted:
                self._require_same_design()
            self._journal.begin()
            chooser = Chooser(
                lambda subsets, drops: self._values(subsets, range(CHOOSING, CHOOSING + drops)),
                self.study.search.training_drops,
                watcher.stage_begins,
            )
            placement = self._judged(chooser.choose(self.candidates, self.count))
            return self._with_study_file(placement) if path else placement

    def draw(self, placement: Placement) -> Path:
        """Write the map, and return its file."""
        from island_ris.report.figures import drawing

        drawing.kinds()  # imports Matplotlib safely
        from island_ris.report.figures.choice import choice_map

        drawing.write(choice_map(self.study, placement.chosen), self._file(".png"), "png")
        return self._file(".png")

    def _file(self, ending: str) -> Path:
        assert self._stem
        return self._stem.with_name(self._stem.name + ending)

    def _check_files(self, unchecked: Collection[str]) -> None:
        s, journal, mode = self.study.scenario, self._file(".trials"), self._mode
        if s.traced and not (s.paths and s.paths.file and s.nodes and s.nodes.file):
            raise InputError("output needs the site's tables as files, for its study file to name")
        resumed = mode == Mode.RESUME and journal.exists()
        require_writable(journal, replace=mode != Mode.REFUSE, advice="--resume to continue it or ")
        for ending in ".toml", ".png":
            require_writable(self._file(ending), replace=resumed or mode == Mode.OVERWRITE)
        if resumed:
            self._journal.load(unchecked)

    def _require_same_design(self) -> None:
        """Repeat the newest trials for a while, since a user's design may depend on anything."""
        bench = Bench(self.study, self.codes, self._job.require_no_stop)
        deadline = time.monotonic() + CHECK_SECONDS
        for trial, value in reversed(self._journal.values.items()):
            if not math.isclose(bench.find(trial, None)["objective"], value, rel_tol=_ROUNDING):
                name = label_of(self.design)
                raise InputError(
                    f"{self._journal.path}: cannot resume, since the design {name} has changed, or "
                    f"is not repeatable. Start again with --overwrite, or add --trust {name}"
                )
            if trial.surfaces and time.monotonic() > deadline:
                break

    def _values(self, subsets: Sequence[Subset], drops: range) -> Array:
        """Return the objectives, (subsets, drops). A design that serves all drops comes first."""
        journal, trials = (
            self._journal,
            [SiteTrial(each, drop) for each in subsets for drop in drops],
        )
        firsts = {each.design_key: each for each in trials if each not in journal.values}
        firsts = {key: each for key, each in firsts.items() if key not in journal.designs}
        for batch in list(firsts.values()) * serves_all(self.design, self.study.scenario), trials:
            if missing := [each for each in batch if each not in journal.values]:
                on_found = self._watcher.trial_finished
                self._job.make(self.study, self.codes, missing, journal, on_found)
        return np.reshape([journal.values[each] for each in trials], (len(subsets), -1))

    def _judged(self, choice: Selection) -> Placement:
        """Measure a choice on the study's own realizations, with its whole search."""
        study, steps = self.study, [choice.order[:size] for size in range(self.count + 1)]
        subsets = [*(tuple(sorted(each)) for each in steps), *choice.runners_up]
        self._watcher.stage_begins("Judging the choice", len(subsets) * study.realizations)
        values = self._values(subsets, range(study.realizations))
        values /= study.scenario.bandwidth_mhz if study.unit == PER_HERTZ else 1
        chosen, best, others = sorted(choice.order), values[self.count], values[self.count + 1 :]
        built = study.with_values(use_surfaces=chosen).scenario
        return Placement(
            chosen,
            deployment(built, study.seed, 0).surfaces.tolist(),
            list(map(Contender.of, steps, values, [None, *values])),
            Contender.of(chosen, best, values[0]),
            list(map(Contender.of, choice.runners_up, others, [best] * len(others))),
            label_of(self.design),
            study.system.objective,
            study.unit,
            study.realizations,
        )

    def _with_study_file(self, placement: Placement) -> Placement:
        path = self._file(".toml")
        # No file could name a function of a program, and stored phases fit only all the candidates.
        designs = [d for d in self.study.designs if not (stored_parts(d) or "python:" in d)]
        if self.design not in designs:
            warn(f"{path} cannot name the function {label_of(self.design)}; pass it in designs=")
        changes: Values = {"use_surfaces": placement.chosen, "output": str(self._file(".nc"))}
        if not {"static", "robust"} & set(designs):  # it would only earn a warning
            changes["training_drops"] = Study().search.training_drops
        study = self.study.with_values(designs=designs or ["mse"], **changes)
        heading = f"# {self.count} of {len(self.candidates)} surfaces, as `place` chose them.\n"
        text = (heading + brief_text(study, path)).encode()
        with writing(path):
            if path.exists() and path.read_bytes() != text:
                self._retire(path)
        with replacing(path) as temporary:
            temporary.write_bytes(text)
        return replace(placement, study_file=str(path))

    def _retire(self, plan: Path) -> None:
        """Remove another plan's map. A resume was not told to overwrite, so it keeps the plan."""
        self._file(".png").unlink(missing_ok=True)
        if self._mode == Mode.RESUME:
            names = (self._file(f".earlier-{n}.toml") for n in itertools.count(1))
            kept = plan.rename(next(name for name in names if not os.path.lexists(name)))
            warn(f"{plan} was edited, or held another choice, and is kept as {kept}")


def _one_study(cases: list[Case]) -> Study:
    (case, *others) = cases
    if others:
        raise InputError(
            f"place makes one choice, and the study sweeps {', '.join(case.swept)}; "
            "give each of those one value, with --set"
        )
    if case.study.statistics:
        raise InputError("place needs a scenario's candidates, and not files of statistics")
    return case.study
