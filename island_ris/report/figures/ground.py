"""What all maps share: the buildings, APs and surfaces as seen from above, and their panels."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from island_ris.arrays import Array
from island_ris.report.cases import fact
from island_ris.report.figures.style import COLUMN_INCHES, PAGE_INCHES
from island_ris.runner.records import BUILDINGS
from island_ris.scenario.deployment import Deployment
from island_ris.scenario.scenario import Scenario

Look = dict[str, Any]

# A bar, and an arrow from it along +x.
_ARROW = Path.make_compound_path(
    Path([(0, -0.55), (0, 0.55), (-0.12, 0.55), (-0.12, -0.55), (0, -0.55)]),
    Path([(0, 0), (0.65, 0), (0.65, 0.16), (1, 0), (0.65, -0.16), (0.65, 0), (0, 0)]),
)
AP: Look = {"marker": "^", "color": "0.4", "mfc": "0.4", "mew": 0}
SURFACE: Look = {"marker": _ARROW, "color": "#D55E00", "mfc": "#D55E00", "mew": 0.7}
USER: Look = {"marker": "o", "color": "black", "mfc": "white"}
SPOT: Look = {"marker": "o", "mfc": "0.6", "markersize": 1.8, "mew": 0}
EDGE: Look = {"color": "0.3", "linewidth": 0.6, "linestyle": ":"}


def bounds(*points: Array, margin: float = 0.1) -> Array:
    """Return the lower left and the upper right corner around all points, with a margin."""
    ground = np.vstack([each[:, :2] for each in points])
    margin *= max(1.0, np.ptp(ground, axis=0).max())
    return np.array([ground.min(axis=0) - margin, ground.max(axis=0) + margin])


def square(corners: Array) -> Array:
    """Return the corners of the least square around these."""
    centre, reach = corners.mean(axis=0), np.ptp(corners, axis=0).max() / 2
    return np.array([centre - reach, centre + reach])


def crowded(near: Array, whole: Array) -> bool:
    """Tell whether a part of the network is so small that it needs a close-up."""
    return bool(np.ptp(near, axis=0).max() < 0.45 * np.ptp(whole, axis=0).max())


def sheet(count: int, corners: Array, *, labelled: bool = False) -> tuple[int, tuple[float, float]]:
    """Return the columns and the size for so many maps, which may each have `labelled` ticks."""
    columns, (across, up) = 2 if count == 4 else min(3, count), np.ptp(corners, axis=0)
    width = COLUMN_INCHES if columns == 1 else PAGE_INCHES
    side = (width - 1.3 - 0.3 * labelled * columns) / columns * np.clip(up / across, 0.5, 1.5)
    return columns, (width, 0.45 + math.ceil(count / columns) * (side + 0.45))


def keys(looks: Mapping[str, Look]) -> list[tuple[str, Line2D]]:
    """Return a legend's entries for markers."""
    sized: dict[str, Look] = {
        n: {"markersize": 13} if look["marker"] is _ARROW else {} for n, look in looks.items()
    }
    return [(n, Line2D([], [], linestyle="", **look | sized[n])) for n, look in looks.items()]


def buildings_of(case: xr.Dataset) -> list[Array]:
    """Return the outlines that a case's results hold."""
    return [np.array(ring, float) for ring in json.loads(fact(case, BUILDINGS, "[]"))]


def draw_buildings(panels: Iterable[Axes], outlines: Sequence[Array]) -> None:
    """Fill the outlines, under everything. One that lies within another is a courtyard."""
    if not outlines:
        return
    rings = [Path(np.vstack([each, each[:1]]), closed=True) for each in outlines]
    low, high = np.transpose([(each.min(axis=0), each.max(axis=0)) for each in outlines], (1, 0, 2))
    turned = []
    for ring, corners, least, most in zip(rings, outlines, low, high, strict=True):
        around = np.flatnonzero(((low < least) & (high > most)).all(axis=1))
        depth = sum(rings[n].contains_points(corners).all() for n in around)
        # Matplotlib leaves a ring open if it runs against the one around it.
        x, y = (corners - least).T
        clockwise = x @ np.roll(y, -1) < y @ np.roll(x, -1)
        way = 1 if clockwise == depth % 2 else -1
        turned.append(Path(np.asarray(ring.vertices)[::way], closed=True))
    for axes in panels:
        axes.add_artist(PathPatch(Path.make_compound_path(*turned), fc="0.88", lw=0, zorder=0))
        axes.grid(visible=False)


def surface_numbers(scenario: Scenario, places: Deployment) -> Sequence[int]:
    """Return each standing surface's place in the whole list. A site's tables need not be read."""
    return scenario.use_surfaces or range(len(places.surfaces))


def draw_surface(axes: Axes, place: Array, facing: float, label: str, look: Look) -> None:
    """Draw a surface with an arrow along its facing, and its label behind it."""
    (line,) = axes.plot(*place[:2], **look)
    line.set_marker(MarkerStyle(_ARROW, transform=Affine2D().rotate(facing)))
    size = 4 + look["markersize"] / 6
    behind = -(0.6 + 0.25 * len(label)) * size * np.cos(facing), -0.9 * size * np.sin(facing)
    if label:
        text = axes.annotate(label, tuple(place[:2]), behind, textcoords="offset points", size=size)
        text.set(ha="center", va="center_baseline", color=look["color"], in_layout=False)
        text.set(
            zorder=look["zorder"] + 2, path_effects=[withStroke(linewidth=1.2, foreground="w")]
        )


def draw_fixed(
    axes: Axes,
    places: Deployment,
    corners: Array,
    surface_points: float,
    numbers: Sequence[int],
    *,
    named: bool = True,
) -> None:
    """Draw the APs and the surfaces that have `numbers`, to scale within these corners."""
    size = 3.6 if len(places.aps) <= 60 else 2.2
    axes.plot(*places.aps.T[:2], linestyle="", markersize=size, **AP)
    look = SURFACE | {"markersize": surface_points, "zorder": 3}
    for place, facing, number in zip(places.surfaces, places.facing, numbers, strict=False):
        draw_surface(axes, place, facing, str(number) * (named and list(numbers) != [0]), look)
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1], aspect="equal")
    axes.ticklabel_format(style="plain")
    wide = abs(corners).max() >= 1e4  # labels as long as UTM's would touch each other
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(3 if wide else "auto", steps=[1, 2, 5, 10]))
