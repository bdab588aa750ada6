"""The axis of a swept setting: its label, its scale and its ticks."""

import re
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from island_ris.arrays import Array
from island_ris.report.grid import spell
from island_ris.report.tables import printable

_LABELS = {
    "aps": "Access points, $M$",
    "users": "Users, $K$",
    "elements": "Elements of a surface, $N$",
    "antennas": "Antennas of an access point, $L$",
    "name": "Scenario",
}
_UNITS = {"db": "dB", "dbm": "dBm", "mw": "mW", "mhz": "MHz", "ghz": "GHz", "w": "W"}
_UNITS |= {unit: unit for unit in ("m", "deg", "rad", "wavelengths")}


def axis_label(setting: str) -> str:
    """Return, for instance, `RIS gain (dB)`."""
    *words, last = printable(setting).replace("$", "").split("_")
    words.append(f"({_UNITS[last]})" if words and last in _UNITS else last)
    text = " ".join(word.upper() if word in ("ris", "ap", "emi") else word for word in words)
    return _LABELS.get(setting, text[:1].upper() + text[1:])


def lay_out(axes: Axes, setting: str, values: list[Any], letters: int) -> Array:
    """Set the scale and ticks of an axis that has room for `letters`, and place the values."""
    names = [printable(spell(value)) for value in values]
    if isinstance(values[0], str) or (setting == "phase_bits" and 0 in values):
        lengths = [re.sub(r"list of (\d+) .*", r"\1", name) for name in names]
        names = lengths if len(set(lengths)) == len(names) else names
        width = max(12, letters // len(names))
        names = ["∞" if setting == "phase_bits" and name == "0" else name for name in names]
        names = [textwrap.fill(name.replace(",", ", "), width) for name in names]
        upright = len(names) * min(width, max(map(len, names))) > 1.4 * letters
        plain: dict[str, Any] = {"parse_math": False, "usetex": False, "rotation": 90 * upright}
        axes.set_xticks(range(len(names)), names, **plain)
        axes.set_xlim(-0.5, len(names) - 0.5)
        return np.arange(len(values), dtype=float)

    x = spread = np.array(values, float)
    if len(x) > 2 and x[0] > 0 and x[-1] >= 8 * x[0] and _unevenness(np.log(x)) < _unevenness(x):
        axes.set_xscale("log")
        spread = np.log(x)
    if letters * np.diff(spread).min(initial=np.inf) >= np.ptp(spread) * (max(map(len, names)) + 1):
        axes.set_xticks(x, [name.replace("-", "−") for name in names])
        axes.xaxis.set_minor_locator(NullLocator())
    elif spread is x:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=isinstance(values[0], int)))
    return x


def _unevenness(x: Array) -> float:
    return float(np.diff(x).std() / np.ptp(x))
