"""Tables and figures of a list of result files, each read only as far as it needs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from island_ris.errors import InputError, warn
from island_ris.files.results.format import OF_SURFACES
from island_ris.files.results.reader import ResultReader
from island_ris.links.judging import is_ruled_centrally, slack_notice
from island_ris.report import sampling
from island_ris.report.baselines import Baseline
from island_ris.report.cases import choose, objective_of, one_realization, split, study_of, varied
from island_ris.report.figures import drawing
from island_ris.report.figures.request import AXES, NothingToDraw, Request
from island_ris.report.loading import Unfinished, load_results
from island_ris.report.measures import OBJECTIVE, SUM, WEAKEST, Measure
from island_ris.report.names import in_order, presented, read_labels
from island_ris.report.summary import Summary, summarise
from island_ris.report.units import chosen_unit, in_unit
from island_ris.runner.records import NODES

if TYPE_CHECKING:
    from island_ris.report.figures.kinds import Kind

_SLACK_REALIZATIONS = 20  # tell how much power a rule leaves, and their shares take little memory


class ResultFiles:
    """Files that may belong to any studies. Each is a case of its own, except in a sweep's figure.

    Among several, one that is still empty is passed over.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        designs: Sequence[str] | None = None,
        unit: str | None = None,
        labels: Sequence[str] = (),
    ) -> None:
        self._designs, self._cases, empty = designs, {}, []
        for path in paths:
            try:
                self._cases[path] = _case(path, (OBJECTIVE.variable, WEAKEST.variable))
            except Unfinished as error:
                empty.append((path, error))
        for path, refusal in empty:
            if not self._cases:
                raise refusal
            warn(f"{path} holds no finished realization yet")
        held, cases = list(self._cases), list(self._cases.values())
        self._cases = {held[place]: cases[place] for place in in_order(cases)}
        self._unit, self._labels = chosen_unit(unit, cases), read_labels(labels, cases, AXES)

    @property
    def swept(self) -> list[str]:
        """The swept settings in which the files differ."""
        return varied(list(self._cases.values()))

    @property
    def objectives(self) -> set[str]:
        """What the designs maximise."""
        return set(map(objective_of, self._cases.values()))

    def _with(self, path: Path, variables: Iterable[str]) -> xr.Dataset:
        case, names = self._cases[path], list(variables)
        return case if all(name in case for name in names) else _case(path, names)

    def summaries(self, measures: Sequence[Measure] | None, baseline: str | None) -> list[Summary]:
        """Summarise each file. The default is the sum, and fairness too if the study seeks it."""
        fair = [OBJECTIVE, WEAKEST] * (self.objectives != {"sum"})
        found: list[Summary] = []
        for measure in measures or [SUM, *fair]:
            cases = self._shown([self._with(path, [measure.variable]) for path in self._cases])
            found += summarise(cases, measure, baseline, self._designs)
            for path in self._cases:
                self._warn_of_sampling(path, measure)
        for path in self._cases:
            self._warn_of_slack(path)
        files = list(map(str, self._cases))
        found.sort(key=lambda each: files.index(each.rows[0].file))
        idle = (each for each in found if each.measure == OBJECTIVE and not measures)
        repeated = [id(each) for each in idle if objective_of(each.case) == "sum"]
        return [each for each in found if id(each) not in repeated]

    def names_a_case(self, baseline: str | None) -> bool:
        """Whether a baseline is a case, and not just a design."""
        return Baseline(baseline, self._shown(list(self._cases.values()))).across_cases

    def _shown(self, cases: list[xr.Dataset]) -> list[xr.Dataset]:
        return presented([in_unit(case, self._unit) for case in cases], self._labels)

    def _warn_of_slack(self, path: Path) -> None:
        if is_ruled_centrally(study_of(self._cases[path]).get("system", {})):
            first = np.ravel(self._cases[path]["realization"])[:_SLACK_REALIZATIONS].tolist()
            if notice := slack_notice(_case(path, ["ap_powers"], first)["ap_powers"].to_numpy()):
                warn(f"{path}: {notice}")

    def _warn_of_sampling(self, path: Path, measure: Measure) -> None:
        if study_of(self._cases[path]).get("system", {}).get("processing", "mr") != "mr":
            case = in_unit(self._with(path, [measure.variable, *sampling.VARIABLES]), self._unit)
            if doubt := sampling.doubt(choose([case], self._designs)[0], measure):
                warn(doubt)

    def write(
        self, name: str, request: Request, stem: Path, formats: Sequence[str]
    ) -> Iterator[Path]:
        """Write `stem.FORMAT`. A kind that shows one case writes `stem_CASE.FORMAT` for several."""
        kind, request = drawing.kind_named(name), replace(request, designs=self._designs or ())
        refusals, drawn = [], False
        for ending, cases in self._sheets(kind, request):
            try:
                canvas, drawn = drawing.draw(kind, self._shown(cases), request), True
            except NothingToDraw as error:  # the other cases may have something
                refusals.append(error)
                continue
            for form in formats:
                path = stem.with_name(f"{stem.name}{ending}.{form}")
                drawing.write(canvas, path, form)
                yield path
        for refusal in refusals:
            if not drawn:
                raise refusal
            warn(f"no {name} figure of one case: {refusal}")

    def _sheets(self, kind: "Kind", request: Request) -> Iterator[tuple[str, list[xr.Dataset]]]:
        """Yield the ending of each figure's name, and its cases."""
        names = [*kind.variables, *[request.measure.variable] * ("measure" in kind.choices)]

        def chosen(path: Path) -> xr.Dataset:
            of_site = kind is drawing.kind_named("map") and NODES in self._cases[path]
            if "realization" not in kind.choices or of_site:  # a site's map may pool realizations
                return choose([self._with(path, names)], self._designs)[0]
            index = one_realization(self._cases[path], request.realization)["realization"].item()
            return choose([_case(path, names, [index])], self._designs)[0]

        if "baseline" in kind.choices:  # which need not be among the designs that are shown
            along = self.swept or request.against
            yield "", self._joined(names) if along else [self._with(p, names) for p in self._cases]
        elif "against" in kind.choices:
            yield "", choose(self._joined(names), self._designs)
        elif not kind.file_for_each_case or len(self._cases) == 1:
            yield "", [chosen(path) for path in self._cases]
        else:
            stems = [path.stem for path in self._cases]
            for number, path in enumerate(self._cases, 1):
                yield f"_{path.stem if stems.count(path.stem) == 1 else number}", [chosen(path)]

    def _joined(self, variables: list[str]) -> list[xr.Dataset]:
        try:
            cases = split(load_results(self._cases, variables=variables))
        except InputError as error:  # each file is sound, but they do not belong together
            raise NothingToDraw(str(error)) from None
        return [cases[place] for place in in_order(cases)]


def _case(
    path: Path, variables: Iterable[str], realizations: list[int] | None = None
) -> xr.Dataset:
    """Load a file's one case. Of what surfaces may set, it has only what its kind does."""
    names = list(variables)
    if optional := set(names) & set(OF_SURFACES[1:]):  # opening a file checks all of it
        with ResultReader(path) as results:
            absent = optional - results.header.variables.keys()
        names = [name for name in names if name not in absent]
    return split(load_results(path, variables=names, realizations=realizations))[0]
