"""The look of all figures: a journal's column, readable in grey and by colour-blind readers."""

import zlib
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import matplotlib.style

COLUMN_INCHES, PAGE_INCHES = 3.5, 7.16


class Style(NamedTuple):
    """A design's look. Dashes and markers tell designs apart where colours cannot."""

    colour: str
    dashes: tuple[float, ...]
    marker: str

    def line(self, **changes: Any) -> dict[str, Any]:
        """Return the keyword arguments of a line."""
        usual = {"color": self.colour, "linestyle": (0, self.dashes), "marker": self.marker}
        return usual | changes


STYLES = {  # the colours of Okabe and Ito, two greys, and six of Paul Tol's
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
    "memetic-mr": Style("#6699CC", (5, 1, 1, 1), "H"),
    "stale": Style("#997700", (2, 2, 6, 2), "1"),
    "robust": Style("#004488", (7, 1.5, 2, 1.5), "8"),
    "static": Style("#225522", (3, 3), "2"),
}
# For any other design.
_COLOURS = ("#AA3377", "#117733", "#332288", "#CC3311", "#999933", "#44AA99", "#8C510A")
_DASHES = ((7, 2), (2.5, 2.5), (8, 1.5, 3, 1.5), (1, 1, 1, 1, 5, 1), (4.5, 1))
_MARKERS = (">", "p", "X", "d", "h")


CASE_STYLES = tuple(STYLES[name] for name in ("ide", "memetic", "ga", "mse", "de", "lbfgs"))
"""For cases, where no designs are compared."""


def styles_of(designs: Iterable[str]) -> dict[str, Style]:
    """Return each design's look. A user's follows from its name, unless another has that look."""
    styles: dict[str, Style] = {}
    for name in sorted(set(designs) - STYLES.keys()):
        traits: list[Any] = []
        for number, choices in enumerate((_COLOURS, _DASHES, _MARKERS)):
            start, used = (
                zlib.crc32(name.encode()) % len(choices),
                [s[number] for s in styles.values()],
            )
            traits.append(min(choices[start:] + choices[:start], key=used.count))
        styles[name] = Style(*traits)
    return STYLES | styles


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
    "axes.formatter.useoffset": False,
    "svg.hashsalt": "island_ris",
}


def journal_style() -> AbstractContextManager[None]:
    """Draw and save inside this context, whatever the user's own Matplotlib settings are."""
    context: AbstractContextManager[None] = matplotlib.style.context(["default", _SETTINGS])
    return context


def marker_spacing(number: int, count: int) -> tuple[float, float]:
    """Stagger the markers of `count` lines, so that lines that coincide can still be told apart."""
    return 0.02 + 0.2 * number / count, 0.2
