"""The look of all figures: a journal's column, readable in grey and by colour-blind readers."""

from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

COLUMN_INCHES, PAGE_INCHES = 3.5, 7.16


class Style(NamedTuple):
    """A design's look. Dashes and markers tell designs apart where colours cannot."""

    colour: str
    dashes: tuple[float, ...]
    marker: str

    def line(self) -> dict[str, Any]:
        """Return the keyword arguments of a line."""
        return {"color": self.colour, "linestyle": (0, self.dashes), "marker": self.marker}


STYLES = {  # the colours of Okabe and Ito, two greys, and two of Paul Tol's
    "no-ris": Style("#8C8C8C", (1, 1.5), "x"),
    "random": Style("#555555", (4, 2), "+"),
    "mse": Style("#000000", (6, 1.5, 1, 1.5), "s"),
    "nmse": Style("#882255", (3, 1.2, 1, 1.2, 1, 1.2), "P"),
    "ga": Style("#009E73", (5, 1.5), "^"),
    "cga": Style("#56B4E9", (2, 1), "v"),
    "de": Style("#E69F00", (3, 1, 1, 1), "D"),
    "ide": Style("#0072B2", (), "o"),
    "lbfgs": Style("#CC79A7", (1, 1), "<"),
    "memetic": Style("#D55E00", (9, 1), "*"),
}

_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4.2,
    "lines.markerfacecolor": "white",
    "lines.markeredgewidth": 0.8,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "island_ris",
}


def journal_style() -> AbstractContextManager[None]:
    """Draw and save inside this context, whatever the user's own Matplotlib settings are."""
    context: AbstractContextManager[None] = matplotlib.style.context(["default", _SETTINGS])
    return context


def column_figure(height_inches: float) -> Figure:
    """Return an empty figure as wide as one column."""
    return Figure((COLUMN_INCHES, height_inches), layout="constrained")


def marker_spacing(number: int, count: int) -> tuple[float, float]:
    """Stagger the markers of `count` lines, so that lines that coincide can still be told apart."""
    return 0.02 + 0.2 * number / count, 0.2


def legend_above(figure: Figure, handles: dict[str, Any]) -> None:
    """Name the designs above the axes, where the legend hides no curve."""
    columns = len(handles) if len(handles) <= 4 else 3 if len(handles) in (5, 6, 9) else 4
    figure.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=columns)
