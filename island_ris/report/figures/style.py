"""The look of all figures: a journal's column, readable in grey and by colour-blind readers."""

import zlib
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.lines import Line2D

COLUMN_INCHES, PAGE_INCHES = 3.5, 7.16
LETTERS_AN_INCH = 16
"""Of a title or an axis's name, in the size of these figures."""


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
# For any other design. In CIELAB, each is at least 25 from the others and from all of ours.
_COLOURS = ("#8A2BE2", "#E6007E", "#7FB800", "#00C2B8", "#A50000", "#1010E0", "#FF8FA0")
_DASHES = ((7, 2), (2.5, 2.5), (8, 1.5, 3, 1.5), (1, 1, 1, 1, 5, 1), (4.5, 1))
_MARKERS = (">", "p", "X", "d", "h")

_OF_CASES = ("ide", "memetic", "ga", "mse", "de", "lbfgs", "cga", "nmse", "stale", "no-ris")
_FEW_DASHES = ((), (4.5, 1.8), (1, 1.4), (7, 1.5, 1, 1.5), (10, 3), (3, 1, 1, 1, 1, 1))
_MOST_DASHED = 4  # cases: the eye tells more apart only by their colours


def crossed(
    designs: Sequence[str], cases: Sequence[str]
) -> tuple[dict[tuple[str, str], Style], list[tuple[str, Line2D]]]:
    """Return the look of each design in each case of one panel, and the legend.

    Designs keep their colours and markers, and cases get dashes. Many cases swap those roles, and
    so do the cases of a lone design.
    """
    styles = styles_of(designs)
    if len(cases) == 1:
        looks = {(design, cases[0]): styles[design] for design in designs}
        return looks, [(design, Line2D([], [], **styles[design].line())) for design in designs]
    if swapped := len(cases) > _MOST_DASHED or len(designs) == 1:
        styles = dict(zip(cases, cycle(STYLES[name] for name in _OF_CASES)))
    coloured, dashed = (cases, designs) if swapped else (designs, cases)
    dashes = dict(zip(dashed, cycle(_FEW_DASHES)))
    looks = {
        (b, a) if swapped else (a, b): styles[a]._replace(dashes=dashes[b])
        if dashed[1:]
        else styles[a]
        for a in coloured
        for b in dashed
    }
    bare = {"linestyle": ""} if dashed[1:] else {}
    legend = [(name, Line2D([], [], **styles[name].line(**bare))) for name in coloured]
    if dashed[1:]:
        legend += [(b, Line2D([], [], color="0.2", linestyle=(0, dashes[b]))) for b in dashed]
    elif designs[0] != "no-ris":
        legend.insert(0, (designs[0], Line2D([], [], linestyle="")))
    return looks, legend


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
