"""Figures across the cases of a sweep: a measure against a setting, and the price of fairness."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from matplotlib.lines import Line2D

from island_ris.arrays import Array
from island_ris.errors import InputError, suggestion
from island_ris.report.cases import describe, designs_of, settings_of, varied
from island_ris.report.figures.canvas import Canvas
from island_ris.report.figures.request import NothingToDraw, Request
from island_ris.report.figures.setting_axis import axis_label, lay_out
from island_ris.report.figures.style import styles_of
from island_ris.report.measures import SUM, WEAKEST, Measure
from island_ris.schema import setting_name

_MOST_LINES = 6  # of several groups in one panel
_GROUP_DASHES = ((), (4, 1.5), (1, 1.2), (6, 1.5, 1, 1.5), (8, 3), (3, 1, 1, 1, 1, 1))
_CASE_MARKERS = "os^Dv<>P"
_OBJECTIVES = ["sum", "proportional", "max-min"]


def _rank(setting: str, value: Any) -> float:
    """Order objectives by fairness, and numbers by size. Other words stay as they come."""
    if setting == "objective":
        return [*_OBJECTIVES, value].index(value)
    if setting == "phase_bits":
        return float(value or np.inf)  # 0 stands for continuous phases
    return 0 if isinstance(value, str) else float(value)


@dataclass(frozen=True)
class _Sweep:
    """The setting along the lines, its values, and a group of cases for the other settings."""

    setting: str
    values: list[Any]
    groups: dict[str, dict[Any, xr.Dataset]]

    @classmethod
    def of(cls, cases: list[xr.Dataset], setting: str | None) -> Self:
        """By default the setting is the first that varies, with numbers before words."""
        known, differing = settings_of(cases[0]), varied(cases)
        if setting and (setting := setting_name(setting)) not in known:
            hint = suggestion(setting, known) if known else "nothing is"
            raise InputError(f"{setting!r} is not swept in these results; {hint}")
        ranked = sorted(differing or known, key=lambda name: isinstance(known[name], str))
        setting = setting or next(iter(ranked), "")
        others = [name for name in differing if name != setting]
        groups: dict[str, dict[Any, xr.Dataset]] = {}
        pairs = [(settings_of(case), case) for case in cases]
        for own, case in sorted(pairs, key=lambda pair: [_rank(n, pair[0][n]) for n in others]):
            group = groups.setdefault(describe({name: own[name] for name in others}), {})
            group[own.get(setting, "")] = case
        values = dict.fromkeys(own.get(setting, "") for own, _ in pairs)
        return cls(setting, sorted(values, key=lambda value: _rank(setting, value)), groups)

    def estimates(self, group: str, design: str, measure: Measure) -> Array:
        """Return the figure, its interval and its count at each value, (4, values), or NaN."""
        found = np.full((4, len(self.values)), np.nan)
        for value, case in self.groups[group].items():
            if design in designs_of(case):
                found[:, self.values.index(value)] = measure.estimate(case, design)
        return found


def sweep(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw each design's measure against a setting. Other settings get dashes, or panels."""
    if not settings_of(cases[0]):
        raise NothingToDraw("these results sweep no setting; give the files of several cases")
    along, designs = _Sweep.of(cases, request.against), designs_of(*cases)
    styles, groups, words = styles_of(designs), list(along.groups), isinstance(along.values[0], str)
    few = canvas.given == 1 if canvas.given else len(groups) * len(designs) <= _MOST_LINES
    dashed = few and 1 < len(groups) <= len(_GROUP_DASHES) and not words
    panels = canvas.facets([""] if dashed else groups, sharex=True, sharey=True)
    canvas.numbers.add(along.setting, value=along.values)
    for number, group in enumerate(groups):
        axes = panels[0 if dashed else number]
        x = lay_out(axes, along.setting, along.values, 24 if len(panels) > 2 else 48)
        for position, design in enumerate(designs):
            centre, low, high, count = found = along.estimates(group, design, request.measure)
            canvas.numbers.add(design, group, value=centre, low=low, high=high, realizations=count)
            style = styles[design]
            style = style._replace(dashes=_GROUP_DASHES[number]) if dashed else style
            held = ~np.isnan(centre)
            if words or held.sum() == 1:  # nothing lies between two words
                aside = words * 0.7 * ((position + 0.5) / len(designs) - 0.5)
                points = style.line(linestyle="", elinewidth=0.7, label=design)
                axes.errorbar(x + aside, centre, _bars(found), **points)
            else:
                colour = style.colour
                axes.fill_between(x[held], low[held], high[held], color=colour, alpha=0.13, lw=0)
                axes.plot(x[held], centre[held], **style.line(label=design))
    canvas.label(axis_label(along.setting), request.measure.axis(cases, centre=True))
    bare = {"linestyle": ""} if words or dashed else {}
    entries = [(design, Line2D([], [], **styles[design].line(**bare))) for design in designs]
    for group, dashes in zip(groups if dashed else (), _GROUP_DASHES, strict=False):
        entries.append((group, Line2D([], [], color="0.2", linestyle=(0, dashes))))
    canvas.legend(entries)


def _bars(found: Array) -> Array:
    """Return how far the interval reaches below and above the figure."""
    return np.array([found[0] - found[1], found[2] - found[0]]).clip(min=0)


def trade(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw the weakest user against the sum: a line for each design, a marker for each case."""
    along = _Sweep.of(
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
            x, y = (along.estimates(group, design, measure) for measure in (SUM, WEAKEST))
            for name, found in (("sum", x), ("weakest", y)):
                canvas.numbers.add(design, group, name, value=found[0], low=found[1], high=found[2])
            style, held = styles[design], ~np.isnan(x[0])
            faint: dict[str, Any] = {"ecolor": style.colour, "elinewidth": 0.6, "alpha": 0.4}
            axes.errorbar(x[0], y[0], _bars(y), _bars(x), "none", **faint)
            line = style.line(marker="" if several else style.marker)
            axes.plot(x[0, held], y[0, held], label=design, **line)
            for place in np.flatnonzero(held) if several else ():
                axes.plot(x[0, place], y[0, place], color=style.colour, marker=markers[place])
    canvas.label(SUM.axis(cases, centre=True), WEAKEST.axis(cases, centre=True))
    bare = {"marker": ""} if several else {"linestyle": ""}
    entries = [(design, Line2D([], [], **styles[design].line(**bare))) for design in designs]
    for value, marker in zip(along.values if several else (), markers, strict=False):
        name = value if along.setting == "objective" else describe({along.setting: value})
        entries.append((name, Line2D([], [], color="0.2", linestyle="", marker=marker)))
    canvas.legend(entries)
