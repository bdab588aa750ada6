"""Each design's distribution of sum throughput, and its paired gain over a baseline."""

import csv
import io
import json
from dataclasses import asdict, dataclass, fields

import numpy as np

from island_ris.arrays import Array, ratio, stream
from island_ris.report.results import Results
from island_ris.report.tables import printable, table

_RESAMPLES = 4000


@dataclass(frozen=True)
class Row:
    """One design of one file. Throughputs are in Mbit/s, and gains in percent.

    The gain is the ratio of the two means. Intervals are 95% percentile bootstraps, which resample
    whole realizations and so keep the pairs. They need two realizations.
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


def summarise(results: Results, baseline: str | None = None) -> list[Row]:
    """Return a row for each design. The baseline is `mse` by default, if the file has it."""
    if baseline is None and "mse" in results.case.study.designs:
        baseline = "mse"
    base = results.reader.read("sum_throughput")[:, results.column(baseline)] if baseline else None
    return [
        Row(
            str(results.path),
            design,
            len(values),
            float(values.mean()),
            float(np.median(values)),
            float(np.percentile(values, 5)),
            baseline,
            **(_comparison(values, base) if base is not None and design != baseline else {}),
        )
        for design, values in results.by_design("sum_throughput").items()
    ]


def _difference_and_gain(values: Array, base: Array) -> Array:
    difference = (values - base).mean()
    return np.array([difference, 100 * ratio(difference, base.mean())])


def _intervals(values: Array, base: Array) -> Array:
    """Bootstrap both figures. Importing scipy.stats for this would cost rank 0 some 40 MB."""
    rng, count = stream(0, "bootstrap"), len(values)
    draws = (rng.integers(count, size=count) for _ in range(_RESAMPLES))
    resampled = [_difference_and_gain(values[draw], base[draw]) for draw in draws]
    return np.percentile(resampled, [2.5, 97.5], axis=0)


def _comparison(values: Array, base: Array) -> dict[str, float]:
    figures = dict(zip(("difference", "gain"), _difference_and_gain(values, base), strict=True))
    if len(values) > 1:
        low, high = _intervals(values, base)
        figures |= {"difference_low": low[0], "difference_high": high[0]}
        figures |= {"gain_low": low[1], "gain_high": high[1]}
    if np.median(base) > 0:
        figures["gain_at_median"] = 100 * (np.median(values) / np.median(base) - 1)
    # A gain over nothing is undefined.
    return {k: float(v) for k, v in figures.items() if base.any() or not k.startswith("gain")}


def as_json(rows: list[Row]) -> str:
    """Return a list of objects with the fields of `Row`."""
    return json.dumps([asdict(row) for row in rows], indent=2)


def as_csv(rows: list[Row]) -> str:
    """Return a header and the rows. A spreadsheet will not take a file's name for a formula."""
    text = io.StringIO()
    writer = csv.DictWriter(text, [field.name for field in fields(Row)], lineterminator="\n")
    writer.writeheader()
    for row in rows:
        name = printable(row.file)
        writer.writerow(asdict(row) | {"file": f"./{name}" if name[0] in "=+-@ " else name})
    return text.getvalue().rstrip("\n")


def as_table(results: Results, rows: list[Row]) -> str:
    """Return the rows of one file for reading."""

    def interval(value: float | None, low: float | None, high: float | None, digits: int) -> str:
        text = "" if value is None else f"{value:+.{digits}f}"
        return text if low is None else f"{text} [{low:+.{digits}f}, {high:+.{digits}f}]"

    baseline, planned = rows[0].baseline, len(results.case.indices)
    header = ["design", "mean", "median", "5th pct"]
    header += [f"minus {baseline} [95%]", "gain, % [95%]"] if baseline else []
    cells = [
        [
            row.design,
            *(f"{value:.2f}" for value in (row.mean, row.median, row.percentile_5)),
            interval(row.difference, row.difference_low, row.difference_high, 2),
            interval(row.gain, row.gain_low, row.gain_high, 1),
        ][: len(header)]
        for row in rows
    ]
    count = f"{rows[0].realizations}" + (f" of {planned}" if rows[0].realizations < planned else "")
    title = f"{printable(rows[0].file)}: sum throughput in Mbit/s, realizations: {count}"
    return f"{title}\n{table(header, cells)}"
