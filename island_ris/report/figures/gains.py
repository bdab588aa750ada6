"""Each design's gain over a baseline, with the intervals of paired realizations.

Drops differ far more than designs do. Pairing takes that spread out, where a sweep's bands keep it.
"""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.lines import Line2D

from island_ris.report.baselines import Baseline
from island_ris.report.cases import choose, designs_of, source, varied
from island_ris.report.figures.canvas import Canvas
from island_ris.report.figures.request import NothingToDraw, Request
from island_ris.report.figures.style import COLUMN_INCHES, LETTERS_AN_INCH, styles_of
from island_ris.report.figures.sweeps import Estimator, Sweep, bars, draw_lines
from island_ris.report.names import labels, renamed
from island_ris.report.summary import paired
from island_ris.report.tables import printable

_ZERO: dict[str, Any] = {"color": "0.2", "linewidth": 0.6, "zorder": 1}
_MOST_IN_ORDER = 8  # cases: more are ranked, since nobody would look one up


def gain(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw lines along a number, if each has several points, or a row for each case or design."""
    against, measure = Baseline(request.baseline, cases), request.measure

    def estimate(case: xr.Dataset, design: str) -> list[float]:
        base = against.of(case, design)
        found = paired(case, design, base, measure)
        itself = 0.0 if base and base.case is case and base.design == design else np.nan
        figures = [found.get(name, itself) for name in ("gain", "gain_low", "gain_high")]
        return [*figures, len(measure.samples(case, design))]

    def is_compared(design: str) -> bool:
        bases = ((c, against.of(c, design)) for c in cases if design in designs_of(c))
        return any(base and (base.case is not c or base.design != design) for c, base in bases)

    if not (designs := list(filter(is_compared, designs_of(*choose(cases, request.designs))))):
        raise NothingToDraw(
            f"{source(cases[0])}: has no design to compare with a baseline; name one, or a case"
        )
    label = f"Gain in {measure.called(cases)} over {against.called(cases)} (%)"
    along = Sweep.of(cases, request.against) if varied(cases) or request.against else None
    if along and not along.words and (request.against or min(map(len, along.groups.values())) > 1):
        draw_lines(canvas, along, designs, estimate, label, request.bands)
        for axes in canvas.axes:
            axes.axhline(0, **_ZERO)
    else:
        _draw_rows(canvas, cases, designs, estimate, label, bands=request.bands is not False)


def _draw_rows(
    canvas: Canvas,
    cases: list[xr.Dataset],
    designs: list[str],
    estimate: Estimator,
    label: str,
    *,
    bands: bool,
) -> None:
    found = np.full((len(designs), 4, len(cases)), np.nan)
    for d, c in np.ndindex(len(designs), len(cases)):
        if designs[d] in designs_of(cases[c]):
            found[d, :, c] = estimate(cases[c], designs[d])
    several, order = len(cases) > 1, list(range(len(cases)))
    if len(cases) > _MOST_IN_ORDER:
        order.sort(key=lambda c: -np.nan_to_num(found[:, 0, c], nan=-np.inf).max())
    names = labels(cases) if several else [renamed(cases[0], design) for design in designs]
    names = [printable(names[place]) for place in (order if several else range(len(names)))]
    width = max(COLUMN_INCHES, 2.4 + (margin := 0.055 * max(map(len, names))))
    each = max(0.16, 0.09 * len(designs) + 0.05) if several else 0.24
    (axes,), styles = canvas.panels(1, 1, (width, 0.8 + each * len(names))), styles_of(designs)
    if several:
        canvas.numbers.add(case=names)
    for place, (design, own) in enumerate(zip(designs, found[..., order], strict=True)):
        canvas.numbers.add(design, value=own[0], low=own[1], high=own[2], realizations=own[3])
        y = np.arange(len(cases)) + 0.7 * ((place + 0.5) / len(designs) - 0.5) if several else place
        points = styles[design].line(linestyle="", elinewidth=0.9, label=design)
        axes.errorbar(own[0], y, xerr=bars(own) if bands else None, **points)
    axes.set_yticks(range(len(names)), names, parse_math=False, usetex=False)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.axvline(0, **_ZERO)
    canvas.label(label, "", x_letters=int(LETTERS_AN_INCH * (width - margin)))
    if several:
        canvas.legend([(d, Line2D([], [], **styles[d].line(linestyle=""))) for d in designs])
