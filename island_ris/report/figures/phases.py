"""The phases of one realization, where their elements sit on each surface."""

import math

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from island_ris.errors import InputError
from island_ris.report.cases import designs_of, fact, one_realization, source, study_of, values
from island_ris.report.figures.canvas import Canvas, plainly
from island_ris.report.figures.request import NothingToDraw, Request
from island_ris.report.figures.style import COLUMN_INCHES, PAGE_INCHES
from island_ris.report.measures import SUM
from island_ris.report.tables import printable, rounded
from island_ris.report.units import unit_of
from island_ris.scenario.scenario import Scenario


def phases(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw a panel for each design and surface."""
    case = one_realization(cases[0], request.realization)
    if "surface_count" in case and not (case["surface_count"] > 0).any():
        raise NothingToDraw(f"{source(case)}: has no phases, since its network has no surface")
    vectors = {name: values(case, "phases", name).to_numpy()[0] for name in designs_of(case)}
    vectors = {name: vector for name, vector in vectors.items() if not np.isnan(vector).all()}
    if not vectors:
        raise NothingToDraw(f"{source(case)}: has no design with phases")
    surfaces = int(fact(case, "surface_count", case.attrs.get("surfaces", 1)))
    rows, columns = _shape(case, len(next(iter(vectors.values()))), surfaces)

    count = len(vectors) * surfaces
    across = min(surfaces, 8) if surfaces > 1 else min(count, 2 if count == 4 else 3)
    width = COLUMN_INCHES if across <= 3 else PAGE_INCHES
    side = min(2.2, (width - 0.5) / across * max(0.4, rows / columns))
    size = width, 0.9 + math.ceil(count / across) * (side + 0.3)
    panels = canvas.panels(count, across, size, sharex=True, sharey=True)
    row, column = np.divmod(np.arange(rows * columns), columns)
    canvas.numbers.add(row=row, column=column)
    for number, (name, vector) in enumerate(vectors.items()):
        total = SUM.samples(case, name).item()
        for surface, grid in enumerate(vector.reshape(surfaces, rows, columns)):
            axes = panels[number * surfaces + surface]
            # Lightness rises with the phase, so grey print keeps its sign; ±π are the same phase.
            image = axes.imshow(grid, "cividis", vmin=-np.pi, vmax=np.pi, origin="lower")
            axes.set_aspect("equal" if columns <= 4 * rows else "auto")
            where = f"surface {surface}" if surfaces > 1 else ""
            title = f"{printable(name)}\n{where or f'{rounded(total, 1)} {unit_of(case)}'}"
            plainly(axes.set_title(""), title, int(14 * width / across))
            axes.grid(visible=False)
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(MaxNLocator(3, integer=True, min_n_ticks=1))
            canvas.numbers.add(name, where, value=grid)
    canvas.label("Column", "Row")
    bar = panels[0].figure.colorbar(image, ax=panels, location="bottom", aspect=35, pad=0.02)
    bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
    bar.set_label(f"Phase in realization {case['realization'].item()} (rad)")


def _shape(case: xr.Dataset, length: int, surfaces: int) -> tuple[int, int]:
    """Return a surface's rows and columns. Files of statistics give none: take the squarest."""
    scenario = study_of(case).get("scenario", {})
    elements = scenario.get("elements", length // surfaces)
    if elements * surfaces != length:
        raise InputError(f"the results hold {length} of the phases; keep every element")
    layout = Scenario.parse({"elements": elements, "columns": scenario.get("columns")}).layout
    return layout.rows, layout.columns
