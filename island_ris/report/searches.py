"""Figures of how the searches went, and of what they found."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from island_ris.errors import InputError
from island_ris.report.results import Results
from island_ris.report.style import STYLES, column_figure, legend_above, marker_spacing
from island_ris.study.designs import SEARCHES

_ISLAND_PANELS = {
    "island_best": "Best (Mbit/s)",
    "island_lambda": "λ",
    "island_scale": "Mean $M_F$",
    "island_rate": "Mean $M_{CR}$",
    "island_migrants": "Migrants\naccepted",
}


class NothingToDraw(InputError):
    """None of the designs has what the figure shows."""


def convergence(results: Results, _: int | None = None) -> Figure:
    """Draw the mean over realizations of the best value so far, against evaluations."""
    curves, spent = results.by_design("convergence"), results.by_design("convergence_evaluations")
    searched = [design for design in results.designs if design in SEARCHES and design != "nmse"]
    if not searched:
        raise NothingToDraw(f"{results.path}: has no design that searches for throughput")
    most = max(spent[design][:, -1].mean() for design in searched)
    shown = [name for name in results.designs if name in (*searched, "random", "mse")]

    figure = column_figure(2.8)
    axes, handles = figure.subplots(), {}
    for number, design in enumerate(shown):
        mean = curves[design].mean(axis=0)
        x = spent[design].mean(axis=0) if design in searched else np.linspace(0, most, len(mean))
        spacing = marker_spacing(number, len(shown)) if len(mean) > 1 else None
        (handles[design],) = axes.plot(x, mean, markevery=spacing, **STYLES[design].line())
    axes.set(xlabel="Evaluations on all islands", ylabel="Mean sum throughput (Mbit/s)")
    axes.set_xlim(left=0)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    legend_above(figure, handles)
    return figure


def islands(results: Results, realization: int | None = None) -> Figure:
    """Draw each island's record in one realization as a thin line, and their mean."""
    index, designs = results.realization(realization)
    design = next((name for name in ("ide", "memetic") if name in designs), None)
    if design is None:
        raise NothingToDraw(f"{results.path}: has neither ide nor memetic, whose islands adapt")
    generations, style = results.reader.header.coordinates["island_generation"], STYLES[design]

    figure = column_figure(5.2)
    panels = figure.subplots(len(_ISLAND_PANELS), sharex=True)
    for axes, (name, label) in zip(panels, _ISLAND_PANELS.items(), strict=True):
        records = designs[design][name]
        thin = axes.plot(generations, records.T, color="0.6", linewidth=0.5)
        thick = axes.plot(generations, records.mean(axis=0), markevery=4, **style.line())
        axes.set_ylabel(label)
    panels[1].set_ylim(0, 1)
    panels[-1].set_xlabel(f"Generation (realization {index})")
    figure.align_ylabels()
    legend_above(figure, {"each island": thin[0], f"mean of {design}": thick[0]})
    return figure


def phases(results: Results, realization: int | None = None) -> Figure:
    """Draw each design's phases where their elements sit on the surface."""
    index, designs = results.realization(realization)
    patterns = {name: values["phases"] for name, values in designs.items() if name != "no-ris"}
    if not patterns:
        raise NothingToDraw(f"{results.path}: has no design with phases")
    study, elements = results.case.study, len(results.reader.header.coordinates["element"])
    # Files of statistics do not say how the elements are arranged, so assume the squarest array.
    layout = study.scenario.model_copy(update={"elements": elements}).layout

    columns = min(len(patterns), 2 if len(patterns) == 4 else 3)
    rows = math.ceil(len(patterns) / columns)
    figure = column_figure(0.9 + rows * min(2.4, 3.1 / columns + 0.2))
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for axes, (name, pattern) in zip(panels.flat, patterns.items(), strict=False):
        grid = pattern.reshape(layout.rows, layout.columns)
        aspect = "equal" if layout.columns <= 4 * layout.rows else "auto"
        # Lightness rises with the phase, so grey print keeps its sign; ±π are the same phase.
        image = axes.imshow(grid, "cividis", vmin=-np.pi, vmax=np.pi, origin="lower", aspect=aspect)
        axes.set_title(f"{name}\n{designs[name]['sum_throughput']:.1f} Mbit/s")
        axes.grid(visible=False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(3, integer=True, min_n_ticks=1))
    for axes in panels.flat[len(patterns) :]:
        axes.set_visible(False)
    for axes in panels.flat[max(0, len(patterns) - columns) : len(patterns)]:
        axes.set_xlabel("Column")
        axes.tick_params(labelbottom=True)
    for axes in panels[:, 0]:
        axes.set_ylabel("Row")
    bar = figure.colorbar(image, ax=panels, location="bottom", aspect=35)
    bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
    bar.set_label(f"Phase in realization {index} (rad)")
    return figure
