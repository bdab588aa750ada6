"""The phases of one realization, where their elements sit on each surface."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.report.cases import designs_of, fact, one_realization, source, study_of, values
from island_ris.report.figures.canvas import Canvas, plainly
from island_ris.report.figures.request import NothingToDraw, Request
from island_ris.report.figures.style import COLUMN_INCHES, PAGE_INCHES
from island_ris.report.measures import SUM
from island_ris.report.names import renamed
from island_ris.report.tables import printable, rounded
from island_ris.report.units import unit_of
from island_ris.scenario.scenario import Scenario


class _Panel(NamedTuple):
    """One quantity of one design on one surface."""

    design: str
    where: str
    variable: str
    grid: Array
    remark: str


_OFF = 1e-6  # a power gain at which a search has all but switched a surface off
_CYCLIC = "twilight"  # whose two ends meet, as −π and π do
_FACES = {"phases": "front", "transmission_phases": "back", "splits": "split"}


def phases(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw a panel for each design and surface, or for a STAR surface three."""
    case = one_realization(cases[0], request.realization)
    if "surface_count" in case and not (case["surface_count"] > 0).any():
        raise NothingToDraw(f"{source(case)}: has no phases, since its network has no surface")
    surfaces = int(fact(case, "surface_count", case.attrs.get("surfaces", 1)))
    shown = [panel for name in designs_of(case) for panel in _panels(case, name, surfaces)]
    if not shown:
        raise NothingToDraw(f"{source(case)}: has no design with phases")
    (rows, columns), count = shown[0].grid.shape, len(shown)

    star = any(panel.variable == "splits" for panel in shown)
    across = min(surfaces, 8) if surfaces > 1 else min(count, 2 if count == 4 else 3)
    width = COLUMN_INCHES if across <= 3 else PAGE_INCHES
    side = min(2.2, (width - 0.5) / across * max(0.4, rows / columns))
    size = width, 0.9 + 0.5 * star + math.ceil(count / across) * (side + 0.5)
    panels, images = canvas.panels(count, across, size, sharex=True, sharey=True), {}
    row, column = np.divmod(np.arange(rows * columns), columns)
    canvas.numbers.add(row=row, column=column)
    for axes, (design, where, variable, grid, remark) in zip(panels, shown, strict=True):
        colours, low, high = ("Greys_r", 0, 1) if variable == "splits" else (_CYCLIC, -np.pi, np.pi)
        images[colours] = axes.imshow(grid, colours, vmin=low, vmax=high, origin="lower")
        axes.set_aspect("equal" if columns <= 4 * rows else "auto")
        plainly(
            axes.set_title(""),
            f"{printable(renamed(case, design))}\n{remark}",
            int(14 * width / across),
        )
        axes.grid(visible=False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(3, integer=True, min_n_ticks=1))
        canvas.numbers.add(design, where, "" if variable == "phases" else variable, value=grid)
    for design in dict.fromkeys(panel.design for panel in shown):
        if (gains := _of(case, "gains", design)) is not None:
            canvas.numbers.add(design, gains=gains)
    canvas.label("Column", "Row")
    add_bar = partial(panels[0].figure.colorbar, ax=panels, location="bottom", aspect=35, pad=0.02)
    if star:
        add_bar(images["Greys_r"]).set_label("Split: the share of the power reflected")
    bar = add_bar(images[_CYCLIC])
    bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
    bar.set_label(f"Phase in realization {case['realization'].item()} (rad)")


def _of(case: xr.Dataset, variable: str, design: str) -> Array | None:
    """Return a design's variable, if it has one. The phases must be among the results."""
    if variable != "phases" and variable not in case:
        return None
    found = values(case, variable, design).to_numpy()[0]
    return None if np.isnan(found).all() else found


def _panels(case: xr.Dataset, design: str, surfaces: int) -> Iterator[_Panel]:
    held = {name: each for name in _FACES if (each := _of(case, name, design)) is not None}
    gains, total = _of(case, "gains", design), SUM.samples(case, design).item()
    listed = study_of(case).get("scenario", {}).get("use_surfaces") or range(surfaces)
    for variable, vector in held.items():
        for surface, grid in enumerate(vector.reshape(-1, *_shape(case, len(vector), surfaces))):
            where = f"surface {listed[surface]}" * (surfaces > 1)
            remarks = [where or f"{rounded(total, 1)} {unit_of(case)}"]
            if len(held) > 1:
                remarks = [_FACES[variable] + f" {listed[surface]}" * (surfaces > 1)]
            if gains is not None:
                level = _level(gains[surface])
                remarks = [f"{listed[surface]}: {level}"] if where else [*remarks, level]
            yield _Panel(design, where, variable, grid, ", ".join(remarks))


def _level(gain: float) -> str:
    return f"{rounded(10 * math.log10(gain), 0, '+')} dB" if gain > _OFF else "off"


def _shape(case: xr.Dataset, length: int, surfaces: int) -> tuple[int, int]:
    """Return a surface's rows and columns. Files of statistics give none: take the squarest."""
    scenario = study_of(case).get("scenario", {})
    elements = scenario.get("elements", length // surfaces)
    if elements * surfaces != length:
        raise InputError(f"the results hold {length} of the phases; keep every element")
    layout = Scenario.parse({"elements": elements, "columns": scenario.get("columns")}).layout
    return layout.rows, layout.columns
