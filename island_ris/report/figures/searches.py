"""Figures of how the searches went."""

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from island_ris.arrays import Array
from island_ris.report.cases import (
    designs_of,
    objective_of,
    one_realization,
    source,
    values,
)
from island_ris.report.figures.canvas import Canvas
from island_ris.report.figures.request import NothingToDraw, Request
from island_ris.report.figures.style import COLUMN_INCHES, marker_spacing, styles_of
from island_ris.report.measures import OBJECTIVE
from island_ris.report.names import labels, renamed
from island_ris.report.units import unit_of

_ISLAND_PANELS = {
    "island_best": "Best",
    "island_lambda": "λ",
    "island_scale": "Mean $M_F$",
    "island_rate": "Mean $M_{CR}$",
    "island_migrants": "Migrants\naccepted",
}
ISLAND_VARIABLES = tuple(_ISLAND_PANELS)


def convergence(canvas: Canvas, cases: list[xr.Dataset], _: Request) -> None:
    """Draw the mean over realizations of the best value so far, against evaluations."""
    curves, names = [_mean_curves(case) for case in cases], labels(cases)
    panels, styles, handles = canvas.facets(names), styles_of(designs_of(*cases)), {}
    for axes, name, shown in zip(panels, names, curves, strict=True):
        for number, (design, (x, mean)) in enumerate(shown.items()):
            spacing = marker_spacing(number, len(shown)) if len(mean) > 1 else None
            line = styles[design].line()
            (handles[design],) = axes.plot(x, mean, markevery=spacing, label=design, **line)
            canvas.numbers.add(design, *[name] * (len(cases) > 1), evaluations=x, mean=mean)
        axes.set_xlim(left=0)
        axes.xaxis.set_major_locator(MaxNLocator(5 if len(cases) < 3 else 4, integer=True))
    canvas.label("Evaluations on all islands", OBJECTIVE.axis(cases, centre=True))
    canvas.legend(list(handles.items()))


def _mean_curves(case: xr.Dataset) -> dict[str, tuple[Array, Array]]:
    """Return evaluations and best values. A design that does not search is a level line."""
    curves = {}
    for design in designs_of(case):
        best = values(case, "convergence", design)
        spent = values(case, "convergence_evaluations", design).sel(generation=best["generation"])
        # nmse records no values, as it searches for something else; no-ris would flatten the rest.
        if best.notnull().any() and design != "no-ris":
            curves[design] = spent.to_numpy().mean(axis=0), best.to_numpy().mean(axis=0)
    if not (most := max((spent[-1] for spent, _ in curves.values()), default=0)):
        raise NothingToDraw(f"{source(case)}: has no design that searches for throughput")
    return {
        design: (
            spent if np.ptp(spent) or len(best) == 1 else np.linspace(0, most, len(best)),
            best,
        )
        for design, (spent, best) in curves.items()
    }


def islands(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw each island's record in one realization as a thin line, and their mean."""
    case = one_realization(cases[0], request.realization)
    adapting = [n for n in designs_of(case) if values(case, "island_lambda", n).notnull().any()]
    if not adapting:
        raise NothingToDraw(f"{source(case)}: has neither ide nor memetic, whose islands adapt")
    design = "ide" if "ide" in adapting else adapting[0]
    line = styles_of([design])[design].line()

    panels = canvas.panels(len(_ISLAND_PANELS), 1, (COLUMN_INCHES, 5.05), sharex=True)
    grid = values(case, "island_best", design)
    generations = grid["island_generation"].to_numpy()
    canvas.numbers.add(generation=generations)
    for axes, (name, label) in zip(panels, _ISLAND_PANELS.items(), strict=True):
        records = values(case, name, design).reindex_like(grid).to_numpy()[0]
        mean, column = records.mean(axis=0), name.removeprefix("island_")
        thin = axes.plot(generations, records.T, color="0.6", linewidth=0.5)
        thick = axes.plot(generations, mean, markevery=4, **line)
        axes.set_ylabel(label)
        canvas.numbers.add(column, mean=mean)
        for island, record in zip(grid["island"].to_numpy(), records, strict=True):
            canvas.numbers.add(column, str(island), value=record)
    panels[0].set_ylabel(f"Best {objective_of(case)}\n({unit_of(case)})")
    panels[1].set_ylim(0, 1)
    panels[-1].set_xlabel(f"Generation (realization {case['realization'].item()})")
    canvas.figure.align_ylabels(panels)
    canvas.legend([("each island", thin[0]), (f"mean of {renamed(case, design)}", thick[0])])
