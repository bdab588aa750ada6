"""Each design's distribution of a measure, and its paired gain over a baseline."""

import csv
import io
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
import xarray as xr

from island_ris.arrays import Array
from island_ris.errors import warn
from island_ris.report import cases as dataset
from island_ris.report.baselines import Base, Baseline
from island_ris.report.measures import EVALUATIONS, SUM, Measure
from island_ris.report.names import describe, labels, renamed, title_of
from island_ris.report.tables import column, intervals, printable, table
from island_ris.report.units import worded

_NAMES = "design", "baseline", "case", "baseline_case"


@dataclass(frozen=True)
class Row:
    """One design of one file. Throughputs are in `unit`, and gains in percent.

    The gain is the ratio of the two means, or for the measure `likely` of the two 5th percentiles
    of all users. Intervals are 95% percentile bootstraps, which resample whole realizations and so
    keep the pairs. They need two realizations.
    """

    file: str
    design: str
    realizations: int
    mean: float
    median: float
    percentile_5: float
    baseline: str | None = None
    difference: float | None = None
    difference_low: float | None = None
    difference_high: float | None = None
    gain: float | None = None
    gain_low: float | None = None
    gain_high: float | None = None
    gain_at_median: float | None = None
    measure: str = SUM.name
    case: str = ""
    unit: str = ""
    baseline_case: str = ""
    """Empty if the baseline is of the same case."""
    rank: int = 1
    """Among all designs of all cases. The best is 1."""


@dataclass(frozen=True)
class Summary:
    """One measure of one case."""

    case: xr.Dataset
    measure: Measure
    rows: list[Row]
    baseline: str = ""
    """What the rows are compared with, in words."""

    @property
    def count(self) -> str:
        """The count of realizations, beside the planned count if that is more."""
        held, planned = self.rows[0].realizations, dataset.fact(self.case, "planned", 0)
        return f"{held} of {planned}" if held < planned else f"{held}"


def cells(summaries: Sequence[Summary]) -> tuple[list[str], list[list[str]]]:
    """Return one measure's header and all its rows, in which each column has one precision."""
    measure, rows = summaries[0].measure, [row for each in summaries for row in each.rows]
    digits = 0 if measure == EVALUATIONS else 2
    header = ["design", "mean", "median", "95%-likely" if measure.percentile else "5th pct"]
    columns = [[renamed(each.case, row.design) for each in summaries for row in each.rows]]
    for values in zip(*((row.mean, row.median, row.percentile_5) for row in rows), strict=True):
        columns.append(list(map(column(values, digits), values)))
    baseline = " or ".join(dict.fromkeys(each.baseline for each in summaries if each.baseline))
    if baseline and any(row.design != row.baseline or row.baseline_case for row in rows):
        header += [f"minus {baseline} [95%]", "gain, % [95%]"]
        ends = [(row.difference, row.difference_low, row.difference_high) for row in rows]
        gains = [(row.gain, row.gain_low, row.gain_high) for row in rows]
        columns += [intervals(ends, digits), intervals(gains, 1)]
    return header, [list(line) for line in zip(*columns, strict=True)]


def ranking(summaries: Sequence[Summary]) -> tuple[list[str], list[list[str]]]:
    """Likewise with the best first, and with each row's rank and case before it."""
    (header, lines), names = cells(summaries), labels([each.case for each in summaries])
    rows = [
        (row.rank, name) for each, name in zip(summaries, names, strict=True) for row in each.rows
    ]
    ranked = sorted(zip(rows, lines, strict=True), key=lambda pair: pair[0][0])
    return ["rank", "case", *header], [[str(rank), name, *line] for (rank, name), line in ranked]


def by_measure(summaries: Sequence[Summary]) -> list[list[Summary]]:
    """Group summaries by their measure."""
    measures = dict.fromkeys(each.measure for each in summaries)
    return [[each for each in summaries if each.measure == measure] for measure in measures]


def quantity(summaries: Sequence[Summary]) -> str:
    """Say what the numbers of these summaries of one measure are."""
    measure, case = summaries[0].measure, summaries[0].case
    unit = f" in {measure.unit(case)}" if measure.unit(case) else ""
    if measure.percentile:
        return worded(f"throughput of all users{unit}, compared at the 95%-likely", case)
    return measure.called([each.case for each in summaries]) + unit


def summarise(
    cases: Sequence[xr.Dataset],
    measure: Measure = SUM,
    baseline: str | None = None,
    designs: Sequence[str] | None = None,
) -> list[Summary]:
    """Give each design of each case a row. The baseline is `mse` by default, or else `no-ris`."""
    against, found, centres = Baseline(baseline, cases), [], []
    for case in cases:
        rows = []
        for design in dataset.designs_of(*dataset.choose([case], designs)):
            values, base = measure.samples(case, design).to_numpy(), against.of(case, design)
            centres.append(measure.centre(values) * (1 if measure.is_cost else -1))
            row = Row(
                dataset.source(case),
                design,
                len(values),
                float(values.mean()),
                float(np.median(values)),
                float(np.percentile(values, 5)),
                base and base.design,
                **paired(case, design, base, measure),
                measure=measure.name,
                case=describe(case),
                unit=measure.unit(case),
                baseline_case=base.case_label if base else "",
            )
            rows.append(row)
        found.append(Summary(case, measure, rows, against.called([case])))
    ranks = iter(np.searchsorted(np.sort(centres), centres).tolist())
    return [replace(s, rows=[replace(row, rank=1 + next(ranks)) for row in s.rows]) for s in found]


def paired(case: xr.Dataset, design: str, base: Base | None, measure: Measure) -> dict[str, Any]:
    """Compare a design with its base on the realizations that both have, unless it is the base."""
    if not base or (base.case is case and base.design == design):
        return {}
    ours, theirs = measure.samples(case, design), measure.samples(base.case, base.design)
    most = max(len(ours), len(theirs))
    ours, theirs = xr.align(ours, theirs, exclude=ours.dims[1:])  # cases may differ in their users
    if base.case is not case:
        _warn_of_unpaired(case, base.case, len(ours), most)
    return comparison(ours.to_numpy(), theirs.to_numpy(), measure)


def _warn_of_unpaired(case: xr.Dataset, other: xr.Dataset, pairs: int, most: int) -> None:
    both = f"{dataset.source(case)} and its baseline {dataset.source(other)}"
    if not pairs:
        warn(f"{both} share no realization, so there is no gain")
    elif pairs < most:
        warn(f"{both} share {pairs} of {most} realizations; gains take those, and means take all")
    if dataset.study_of(case).get("seed") != dataset.study_of(other).get("seed"):
        warn(f"{both} have different seeds, so their drops are unrelated and pairing gains nothing")


def comparison(values: Array, base: Array, measure: Measure = SUM) -> dict[str, float]:
    """Compare paired samples. A gain over nothing is undefined, in a resample too."""

    def difference_and_base(figure: Callable[[Array], Any]) -> tuple[Any, Any]:
        below = figure(base)
        # A mean loses less to rounding if the pairs are subtracted first.
        return figure(values) - below if measure.percentile else figure(values - base), below

    if not len(values):
        return {}
    difference, below = difference_and_base(measure.centre)
    figures = {"difference": difference} | ({"gain": 100 * (difference / below)} if below else {})
    if len(values) > 1:
        differences, belows = difference_and_base(measure.resampled)
        gains = {"gain": 100 * (differences / belows)} if below and belows.all() else {}
        for name, resampled in ({"difference": differences} | gains).items():
            figures[f"{name}_low"], figures[f"{name}_high"] = np.percentile(resampled, [2.5, 97.5])
    if np.median(base) > 0:
        figures["gain_at_median"] = 100 * (np.median(values) / np.median(base) - 1)
    return {name: float(figure) for name, figure in figures.items()}


def _labelled(summaries: Sequence[Summary]) -> Iterator[Row]:
    for each in summaries:
        for row in each.rows:
            baseline = row.baseline and renamed(each.case, row.baseline)
            yield replace(row, design=renamed(each.case, row.design), baseline=baseline)


def as_json(summaries: list[Summary]) -> str:
    """Return a list of objects with the fields of `Row`."""
    return json.dumps([asdict(row) for row in _labelled(summaries)], indent=2)


def as_csv(summaries: list[Summary]) -> str:
    """Return a header and the rows. A spreadsheet will not take a name for a formula."""

    def inert(name: str, prefix: str) -> str:
        return (prefix if name.startswith(tuple("=+-@ ")) else "") + printable(name)

    text = io.StringIO()
    writer = csv.DictWriter(text, [field.name for field in fields(Row)], lineterminator="\n")
    writer.writeheader()
    for row in _labelled(summaries):
        names = {name: inert(getattr(row, name) or "", "'") for name in _NAMES}
        writer.writerow(asdict(row) | names | {"file": inert(row.file, "./")})
    return text.getvalue().rstrip("\n")


def as_table(summaries: list[Summary], *, ranked: bool = False) -> str:
    """Return a table of each summary, or one `ranked` table of each measure, for reading."""
    tables = []
    for some in by_measure(summaries) if ranked else ([each] for each in summaries):
        header, lines = (ranking if ranked else cells)(some)
        counts = ", ".join(dict.fromkeys(each.count for each in some))
        where = "All cases" if ranked else title_of(some[0].case)
        title = printable(f"{where}: {quantity(some)}, realizations: {counts}")
        shown = [list(map(printable, line)) for line in (header, *lines)]
        tables.append(f"{title}\n{table(shown[0], shown[1:], 3 if ranked else 1)}")
    return "\n\n".join(tables)
