"""Who serves whom, as lines on a map."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.path import Path
from matplotlib.transforms import Bbox, BboxTransformTo

from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.report.figures.request import NothingToDraw, Served
from island_ris.scenario.deployment import Deployment

_MOST_LINES = 50_000  # more would take minutes to draw, and fill the map
_COLOURS = colormaps["tab10"]
_MOST_COLOURED = 10  # users, as there are so many colours


def serving_links(serving: Array, shown: Array, wanted: Served) -> tuple[Array, Array]:
    """Return the AP and the user of each link to the wanted users, among those that are shown."""
    users = shown if wanted == "all" else np.array(wanted)
    for user in np.setdiff1d(users, shown):
        raise InputError(
            f"serving names user {user}; expected users from {shown.min()} to {shown.max()} "
            "that the results hold"
        )
    which, aps = np.nonzero(serving[:, users].T)
    if len(aps) > _MOST_LINES:
        raise NothingToDraw(f"serving would take {len(aps):,} lines; name some of the users")
    return aps, users[which]


def draw_links(axes: Axes, places: Deployment, links: tuple[Array, Array], area: Array) -> None:
    """Join APs and users. A link that wraps around leaves `area`, and enters it opposite."""
    aps, users = places.aps[links[0]], places.users[links[1]]
    offsets = places.nearest(users - aps)
    wraps = (offsets != users - aps).any(axis=1)
    lines = np.vstack(
        [np.stack([aps, aps + offsets], 1), np.stack([users - offsets, users], 1)[wraps]]
    )
    served, number = np.unique(links[1], return_inverse=True)
    look: dict[str, Any] = {"colors": "0.3", "linewidths": 0.25, "alpha": 0.35}
    if len(served) <= _MOST_COLOURED:
        look = {"colors": _COLOURS(np.append(number, number[wraps])), "linewidths": 0.5}
    drawn = axes.add_collection(LineCollection(list(lines[..., :2]), zorder=1.5, **look), False)
    drawn.set_clip_path(Path.unit_rectangle(), BboxTransformTo(Bbox(area)) + axes.transData)
