"""The axis of a swept setting: its label, its scale and its ticks."""

import math
import re
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from island_ris.arrays import Array
from island_ris.report.figures.canvas import Canvas
from island_ris.report.figures.style import COLUMN_INCHES, PAGE_INCHES
from island_ris.report.tables import printable

_LABELS = {
    "aps": "Access points, $M$",
    "users": "Users, $K$",
    "elements": "Elements of a surface, $N$",
    "antennas": "Antennas of an access point, $L$",
    "name": "Scenario",
    "user_shift_m": "Distance that users have moved (m)",
}
_UNITS = {"db": "dB", "dbm": "dBm", "mw": "mW", "mhz": "MHz", "ghz": "GHz", "w": "W"}
_UNITS |= {unit: unit for unit in ("m", "deg", "rad", "wavelengths")}
# An upright name has at most so many letters, each so high, and is as wide as so many level ones.
_LONGEST, _INCHES_A_LETTER, _LETTERS_A_LINE = 36, 0.055, 2.4


def axis_label(setting: str) -> str:
    """Return, for instance, `RIS gain (dB)`."""
    *words, last = printable(setting).replace("$", "").split("_")
    words.append(f"({_UNITS[last]})" if words and last in _UNITS else last)
    text = " ".join(word.upper() if word in ("ris", "ap", "emi") else word for word in words)
    return _LABELS.get(setting, text[:1].upper() + text[1:])


def lay_out(canvas: Canvas, axes: Axes, setting: str, named: Mapping[Any, str]) -> Array:
    """Set the scale and ticks of an axis for these values and their names, and place the values."""
    values, names = list(named), [printable(name) for name in named.values()]
    letters = 24 if len(canvas.axes) > 2 else 48  # that fit along the axis
    if isinstance(values[0], str) or (setting == "phase_bits" and 0 in values):
        names = ["∞" if setting == "phase_bits" and name == "0" else name for name in names]
        _write_words(canvas, axes, [re.sub(r",(?=\S)", ", ", name) for name in names], letters)
        return np.arange(len(values), dtype=float)

    x = spread = np.array(values, float)
    if len(x) > 2 and x[0] > 0 and x[-1] >= 8 * x[0] and _unevenness(np.log(x)) < _unevenness(x):
        axes.set_xscale("log")
        spread = np.log(x)
    if letters * np.diff(spread).min(initial=np.inf) >= np.ptp(spread) * (max(map(len, names)) + 1):
        axes.set_xticks(x, [re.sub("^-", "−", name) for name in names], parse_math=False)
        axes.xaxis.set_minor_locator(NullLocator())
    elif spread is x:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=isinstance(values[0], int)))
    return x


def _write_words(canvas: Canvas, axes: Axes, names: list[str], letters: int) -> None:
    """Write names side by side, or else upright. Many widen the figure, and then are thinned."""
    width = max(1, letters // len(names) - 1)
    wrapped = [textwrap.wrap(name, width, break_long_words=False) or [""] for name in names]
    places, fit = (
        range(len(names)),
        all(len(w) <= 3 and len(max(w, key=len)) <= width for w in wrapped),
    )
    if fit:
        names = ["\n".join(lines) for lines in wrapped]
    else:
        names = [name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…" for name in names]
        if axes is canvas.axes[0]:
            canvas.resize(taller=_INCHES_A_LETTER * max(map(len, names)))
        room = letters / _LETTERS_A_LINE
        if len(names) > room and len(canvas.axes) == 1 and canvas.resize(width=PAGE_INCHES):
            room *= PAGE_INCHES / COLUMN_INCHES
        places = places[:: math.ceil(len(names) / room)]
    plain: dict[str, Any] = {"parse_math": False, "usetex": False, "rotation": 90 * (not fit)}
    axes.set_xticks(places, [names[place] for place in places], **plain)
    axes.set_xlim(-0.5, len(names) - 0.5)


def _unevenness(x: Array) -> float:
    return float(np.diff(x).std() / np.ptp(x))
