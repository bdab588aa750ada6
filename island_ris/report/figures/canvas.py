"""Where a figure is drawn: on a new figure of a journal's width, or on a user's own axes."""

import io
import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from island_ris.errors import InputError
from island_ris.report.figures.numbers import FigureData
from island_ris.report.figures.request import NothingToDraw
from island_ris.report.figures.style import COLUMN_INCHES, PAGE_INCHES, journal_style
from island_ris.report.names import Labels
from island_ris.report.tables import printable

MOST_PANELS = 36
_SYMBOL = re.compile(r"[\w ,]*\$[A-Za-z]\$( \(m\))?")


class JournalFigure(Figure):
    """A figure that keeps our fonts and resolution when saved, and shows itself in a notebook."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with journal_style():
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=150)
        return image.getvalue()


def plainly(text: Text, words: str, width: int = 55) -> None:
    """Show a user's words as they are, in lines of at most `width` characters."""
    lines = (textwrap.fill(printable(line), width) for line in words.split("\n"))
    text.set(text="\n".join(lines), parse_math=False, usetex=False)


class Canvas:
    """One figure in the making, and the `numbers` that it shows."""

    figure: Figure

    def __init__(
        self, ax: Axes | Sequence[Axes] | None = None, labels: Labels | None = None
    ) -> None:
        self._given: list[Axes] = [] if ax is None else list(np.ravel(cast(Any, ax)))
        if not all(isinstance(each, Axes) for each in self._given):
            raise InputError(f"ax is a {type(ax).__name__}; expected Matplotlib axes")
        self.numbers, self._labels = FigureData(), labels or {}

    @property
    def given(self) -> int:
        """How many axes the user gave."""
        return len(self._given)

    def panels(
        self, count: int, columns: int, size: tuple[float, float], **sharing: Any
    ) -> list[Axes]:
        """Return `count` axes, row by row. A single given one is divided if need be."""
        self._columns, rows = columns, math.ceil(count / columns)
        if not self._given:
            self.figure = JournalFigure(size, layout="constrained")
            grid = self.figure.add_gridspec(rows, columns)
        else:
            first = self._given[0]
            self.figure = first.figure.figure  # above any subfigure
            if self.given == count:
                self.axes = self._given
                return self.axes
            if self.given > 1 or (place := first.get_subplotspec()) is None:
                raise InputError(
                    f"ax holds {self.given} axes; expected {count}, one for each panel"
                )
            grid = cast(Any, place.subgridspec(rows, columns))
            first.set_axis_off()
        self.axes = list(grid.subplots(squeeze=False, **sharing).flat)
        for spare in self.axes[count:]:
            spare.remove()
        del self.axes[count:]
        for axes in self.axes[-columns:]:
            axes.tick_params(labelbottom=True)
        return self.axes

    def facets(self, titles: Sequence[str], **sharing: Any) -> list[Axes]:
        """Return one panel as wide as a column, or several with titles as wide as a page."""
        if (count := len(titles)) == 1:
            return self.panels(1, 1, (COLUMN_INCHES, 2.6))
        if count > MOST_PANELS:
            raise NothingToDraw(
                f"that would take {count} panels; choose at most {MOST_PANELS} cases"
            )
        columns = 2 if count in (2, 4) else 3 if count <= 9 else 4
        height = 0.4 + math.ceil(count / columns) * {2: 2.3, 3: 1.9, 4: 1.5}[columns]
        panels = self.panels(count, columns, (PAGE_INCHES, height), **sharing)
        for axes, title in zip(panels, titles, strict=True):
            plainly(axes.set_title(""), title, 104 // columns)
        return panels

    def label(self, x: str, y: str, x_letters: int = 60) -> None:
        """Label the axes along the bottom and the left, or all that the user gave."""
        for number, axes in enumerate(self.axes):
            if self.axes is self._given or number >= len(self.axes) - self._columns:
                self._name_axis(axes.xaxis.label, "x", x, x_letters if self._columns <= 2 else 36)
            if self.axes is self._given or not number % self._columns:
                self._name_axis(axes.yaxis.label, "y", y, 38 if len(self.axes) <= 2 else 26)

    def _name_axis(self, label: Text, axis: str, usual: str, width: int) -> None:
        """Only our own words, which end in a symbol, are set as mathematics."""
        words = self._labels.get(axis, usual)
        plainly(label, words, width)
        label.set_parse_math(bool(_SYMBOL.fullmatch(words)) and words not in self._labels.values())

    def resize(self, *, width: float | None = None, taller: float = 0.0) -> bool:
        """Give the figure more inches, if it is ours, and return whether it is."""
        if not self._given:
            old = self.figure.get_size_inches()
            self.figure.set_size_inches(width or old[0], old[1] + taller)
        return not self._given

    def legend(self, entries: Sequence[tuple[str, Any]], notes: Sequence[str] = ()) -> None:
        """Name the curves above a new figure, where that hides none, with any notes below it."""
        if self._given:
            entries = [*entries, *((note, Line2D([], [], linestyle="")) for note in notes)]
        names = [self._labels.get(name, name) for name, _ in entries]
        handles = [handle for _, handle in entries]
        blank = [" "] * len(names)  # Matplotlib would pass over a name that starts with _
        if self._given:
            legend = self.axes[0].legend(handles, blank)
        else:
            width, height = self.figure.get_size_inches()
            each = 0.42 + 0.058 * min(45, max(map(len, names)))
            rows = math.ceil(len(names) / max(1, int(width / each)))
            columns = math.ceil(len(names) / rows)
            legend = self.figure.legend(handles, blank, loc="outside upper center", ncols=columns)
            if notes:
                below = self.figure.supxlabel("", size=7, multialignment="left")
                plainly(below, "\n".join(map(printable, notes)))
            self.figure.set_size_inches(width, height + 0.15 * rows + 0.13 * len(notes))
        for text, name in zip(legend.get_texts(), names, strict=True):
            plainly(text, printable(name), 45)
