"""Each design's distribution of a measure, and its paired gain over a baseline."""

import csv
import io
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import xarray as xr

from island_ris.arrays import Array
from island_ris.report import cases as dataset
from island_ris.report.measures import EVALUATIONS, SUM, Measure
from island_ris.report.tables import interval, printable, rounded, table
from island_ris.report.units import worded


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


@dataclass(frozen=True)
class Summary:
    """One measure of one case."""

    case: xr.Dataset
    measure: Measure
    rows: list[Row]

    @property
    def count(self) -> str:
        """The count of realizations, beside the planned count if that is more."""
        held, planned = self.rows[0].realizations, dataset.fact(self.case, "planned", 0)
        return f"{held} of {planned}" if held < planned else f"{held}"

    def cells(self) -> tuple[list[str], list[list[str]]]:
        """Return the header, and the rounded numbers of each design."""
        baseline, digits = self.rows[0].baseline, 0 if self.measure == EVALUATIONS else 2
        header = [
            "design",
            "mean",
            "median",
            "95%-likely" if self.measure.percentile else "5th pct",
        ]
        header += [f"minus {baseline} [95%]", "gain, % [95%]"] if baseline else []
        return header, [
            [
                row.design,
                *(rounded(value, digits) for value in (row.mean, row.median, row.percentile_5)),
                interval(row.difference, row.difference_low, row.difference_high, digits),
                interval(row.gain, row.gain_low, row.gain_high, 1),
            ][: len(header)]
            for row in self.rows
        ]


def quantity(summaries: Sequence[Summary]) -> str:
    """Say what the numbers of these summaries of one measure are."""
    measure, case = summaries[0].measure, summaries[0].case
    unit = f" in {measure.unit(case)}" if measure.unit(case) else ""
    if measure.percentile:
        return worded(f"throughput of all users{unit}, compared at the 95%-likely", case)
    return measure.called([each.case for each in summaries]) + unit


def summarise(
    case: xr.Dataset,
    measure: Measure = SUM,
    baseline: str | None = None,
    designs: Sequence[str] | None = None,
) -> Summary:
    """Give each design a row. The baseline is `mse` by default, if the case has it."""
    if baseline:
        baseline = dataset.find_design(baseline, [case])
    elif "mse" in dataset.designs_of(case):
        baseline = "mse"
    rows = []
    for design in dataset.designs_of(*dataset.choose([case], designs)):
        samples, compared = measure.samples(case, design), {}
        if baseline and design != baseline:
            ours, base = xr.align(samples, measure.samples(case, baseline))
            compared = comparison(ours.to_numpy(), base.to_numpy(), measure)
        values = samples.to_numpy()
        rows.append(
            Row(
                dataset.source(case),
                design,
                len(values),
                float(values.mean()),
                float(np.median(values)),
                float(np.percentile(values, 5)),
                baseline,
                **compared,
                measure=measure.name,
                case=dataset.describe(dataset.settings_of(case)),
                unit=measure.unit(case),
            )
        )
    return Summary(case, measure, rows)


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


def as_json(summaries: list[Summary]) -> str:
    """Return a list of objects with the fields of `Row`."""
    return json.dumps([asdict(row) for each in summaries for row in each.rows], indent=2)


def as_csv(summaries: list[Summary]) -> str:
    """Return a header and the rows. A spreadsheet will not take a name for a formula."""

    def inert(name: str, prefix: str) -> str:
        return (prefix if name.startswith(tuple("=+-@ ")) else "") + printable(name)

    text = io.StringIO()
    writer = csv.DictWriter(text, [field.name for field in fields(Row)], lineterminator="\n")
    writer.writeheader()
    for row in (row for each in summaries for row in each.rows):
        names = {"design": inert(row.design, "'"), "baseline": inert(row.baseline or "", "'")}
        writer.writerow(asdict(row) | names | {"file": inert(row.file, "./")})
    return text.getvalue().rstrip("\n")


def as_table(summaries: list[Summary]) -> str:
    """Return a table of each summary, for reading."""
    tables = []
    for each in summaries:
        header, cells = each.cells()
        title = printable(f"{each.rows[0].file}: {quantity([each])}, realizations: {each.count}")
        shown = [list(map(printable, line)) for line in (header, *cells)]
        tables.append(f"{title}\n{table(shown[0], shown[1:])}")
    return "\n\n".join(tables)
