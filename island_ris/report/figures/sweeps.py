"""Figures across the cases of a sweep: a measure against a setting, and the price of fairness."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr
from matplotlib.lines import Line2D

from island_ris.arrays import Array
from island_ris.errors import InputError, suggestion
from island_ris.report.cases import designs_of, settings_of, varied
from island_ris.report.figures.canvas import Canvas
from island_ris.report.figures.request import NothingToDraw, Request
from island_ris.report.figures.setting_axis import axis_label, lay_out
from island_ris.report.figures.style import crossed, styles_of
from island_ris.report.measures import SUM, WEAKEST
from island_ris.report.names import describe, renamed, value_name
from island_ris.schema import setting_name

_MOST_LINES = 9  # of several groups in one panel
_MOST_GROUPS = 4  # that dashes tell apart
_CASE_MARKERS = "os^Dv<>P"

Estimator = Callable[[xr.Dataset, str], Sequence[float]]
"""Returns a design's figure in a case, the ends of its interval, and its realizations."""


def _size(setting: str, value: Any) -> float:
    """Order numbers by size, with 0 bits, which are continuous phases, last. Words keep theirs."""
    if setting == "phase_bits":
        return float(value or np.inf)
    return 0 if isinstance(value, str) else float(value)


@dataclass(frozen=True)
class Sweep:
    """The setting along the lines, its values, and a group of cases for the other settings."""

    setting: str
    named: dict[Any, xr.Dataset]
    """Each value, with a case that has it."""
    groups: dict[str, dict[Any, xr.Dataset]]
    in_step: list[str]
    """The settings that follow this one."""

    @classmethod
    def of(cls, cases: list[xr.Dataset], setting: str | None) -> Self:
        """By default the setting is the first that varies, with numbers before words."""
        known, differing = settings_of(cases[0]), varied(cases)
        if setting and (setting := setting_name(setting)) not in known:
            hint = suggestion(setting, known) if known else "nothing is"
            raise InputError(f"{setting!r} is not swept in these results; {hint}")
        ranked = sorted(differing or known, key=lambda name: isinstance(known[name], str))
        setting = setting or next(iter(ranked), "")
        pairs = [(settings_of(case), case) for case in cases]
        named = {own.get(setting, ""): case for own, case in pairs}
        others = [name for name in differing if name != setting]
        steps = [
            n for n in others if len({(own[setting], own[n]) for own, _ in pairs}) == len(named)
        ]
        groups: dict[str, dict[Any, xr.Dataset]] = {}
        for own, case in sorted(pairs, key=lambda pair: [_size(n, pair[0][n]) for n in others]):
            group = groups.setdefault(describe(case, [n for n in others if n not in steps]), {})
            group[own.get(setting, "")] = case
        named = {value: named[value] for value in sorted(named, key=partial(_size, setting))}
        return cls(setting, named, groups, steps)

    @property
    def values(self) -> list[Any]:
        """In their order along the axis."""
        return list(self.named)

    @property
    def words(self) -> bool:
        """Whether nothing lies between two values."""
        return isinstance(self.values[0], str)

    def estimates(self, group: str, design: str, estimate: Estimator) -> Array:
        """Return the figure, its interval and its count at each value, (4, values), or NaN."""
        found = np.full((4, len(self.values)), np.nan)
        for value, case in self.groups[group].items():
            if design in designs_of(case):
                found[:, self.values.index(value)] = estimate(case, design)
        return found


def sweep(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw each design's measure against a setting."""
    if not settings_of(cases[0]):
        raise NothingToDraw("these results sweep no setting; give the files of several cases")
    along, y = Sweep.of(cases, request.against), request.measure.axis(cases, centre=True)
    draw_lines(canvas, along, designs_of(*cases), request.measure.estimate, y, request.bands)


def draw_lines(
    canvas: Canvas,
    along: Sweep,
    designs: list[str],
    estimate: Estimator,
    y_label: str,
    bands: bool | None,
) -> None:
    """Draw any figure of each design against a setting. Other settings get dashes, or panels."""
    groups, words, bands = list(along.groups), along.words, bands is not False
    few = canvas.given == 1 if canvas.given else len(groups) * len(designs) <= _MOST_LINES
    shared = few and not words and (len(groups) <= _MOST_GROUPS or len(designs) == 1)
    panels = canvas.facets([""] if shared else groups, sharex=True, sharey=True)
    looks, legend = crossed(designs, groups if shared else [""])
    names = {value: value_name(case, along.setting) for value, case in along.named.items()}
    canvas.numbers.add(along.setting, value=list(names.values()) if words else along.values)
    for number, group in enumerate(groups):
        axes = panels[0 if shared else number]
        x = lay_out(canvas, axes, along.setting, names)
        for position, design in enumerate(designs):
            centre, low, high, count = found = along.estimates(group, design, estimate)
            canvas.numbers.add(design, group, value=centre, low=low, high=high, realizations=count)
            style, held = looks[design, group * shared], ~np.isnan(centre)
            if words or held.sum() == 1:
                aside = words * 0.7 * ((position + 0.5) / len(designs) - 0.5)
                points = style.line(linestyle="", elinewidth=0.7, label=design)
                axes.errorbar(x + aside, centre, bars(found) if bands else None, **points)
                continue
            if bands:
                colour = style.colour
                axes.fill_between(x[held], low[held], high[held], color=colour, alpha=0.13, lw=0)
            axes.plot(x[held], centre[held], **style.line(label=design))
    first, notes = along.named[along.values[0]], []
    canvas.label(renamed(first, along.setting, default=axis_label(along.setting)), y_label)
    for name in along.in_step:
        steps = [value_name(case, name) for case in along.named.values()]
        canvas.numbers.add(name, value=steps)
        notes.append(f"In step: {renamed(first, name)} = {'; '.join(steps)}")
    for _, line in legend if words else ():
        line.set_linestyle("")
    canvas.legend(legend, notes)


def bars(found: Array) -> Array:
    """Return how far the interval reaches below and above the figure."""
    return np.array([found[0] - found[1], found[2] - found[0]]).clip(min=0)


def trade(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw the weakest user against the sum: a line for each design, a marker for each case."""
    along = Sweep.of(
        cases, request.against or ("objective" if "objective" in varied(cases) else None)
    )
    designs, several = designs_of(*cases), len(along.values) > 1
    styles, count = styles_of(designs), len(along.values)
    markers = _CASE_MARKERS if count <= len(_CASE_MARKERS) else [f"${n + 1}$" for n in range(count)]
    panels = canvas.facets(list(along.groups), sharex=True, sharey=True)
    if along.setting:
        canvas.numbers.add(along.setting, value=along.values)
    for axes, group in zip(panels, along.groups, strict=True):
        for design in designs:
            x, y = (along.estimates(group, design, measure.estimate) for measure in (SUM, WEAKEST))
            for name, found in (("sum", x), ("weakest", y)):
                canvas.numbers.add(design, group, name, value=found[0], low=found[1], high=found[2])
            style, held = styles[design], ~np.isnan(x[0])
            faint: dict[str, Any] = {"ecolor": style.colour, "elinewidth": 0.6, "alpha": 0.4}
            if request.bands is not False:
                axes.errorbar(x[0], y[0], bars(y), bars(x), "none", **faint)
            line = style.line(marker="" if several else style.marker)
            axes.plot(x[0, held], y[0, held], label=design, **line)
            for place in np.flatnonzero(held) if several else ():
                axes.plot(x[0, place], y[0, place], color=style.colour, marker=markers[place])
    canvas.label(SUM.axis(cases, centre=True), WEAKEST.axis(cases, centre=True))
    bare = {"marker": ""} if several else {"linestyle": ""}
    entries = [(design, Line2D([], [], **styles[design].line(**bare))) for design in designs]
    for case, marker in zip(along.named.values() if several else (), markers, strict=False):
        name = describe(case, [along.setting, *along.in_step]).removeprefix("objective = ")
        entries.append((name, Line2D([], [], color="0.2", linestyle="", marker=marker)))
    canvas.legend(entries)
