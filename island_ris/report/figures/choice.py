"""The surfaces that `place` chose, among all candidates."""

from collections.abc import Sequence

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from island_ris.report.figures import ground
from island_ris.report.figures.canvas import Canvas
from island_ris.report.figures.style import PAGE_INCHES, journal_style
from island_ris.scenario.deployment import deployment
from island_ris.study.settings import Study
from island_ris.study.site_tables import outlines_of

_MOST_NUMBERED = 40  # candidates: the numbers of more would hide each other
_CANDIDATE: ground.Look = ground.SURFACE | {
    "color": "#4C7FA6",
    "mfc": "#4C7FA6",
    "mew": 0.4,
    "zorder": 2,
}
_SPOT: ground.Look = ground.SPOT | {"markersize": 2.6}
_CHOSEN: ground.Look = ground.SURFACE | {"mew": 1.3, "markersize": 26, "zorder": 5}


def choice_map(study: Study, chosen: Sequence[int]) -> Canvas:
    """Draw the `chosen`, by their places in the whole list. APs are as in realization 0."""
    s, canvas = study.scenario, Canvas()
    places, ranged = deployment(s, study.seed, 0), not (s.traced or s.user_positions)
    users = s.site.nodes["user"].position if s.traced else places.users
    users = np.transpose([s.user_x_m, s.user_y_m]) if ranged else users
    whole = ground.bounds(places.aps, users, places.surfaces)
    near, (across, up) = ground.bounds(users, places.surfaces), np.ptp(whole, axis=0)
    views, size = [whole], (5.0, 0.5 + 4.4 * np.clip(up / across, 0.4, 1.3))
    if ground.crowded(near, whole):
        views, size = [ground.square(whole), ground.square(near)], (PAGE_INCHES, 3.6)
    few = len(places.surfaces) <= _MOST_NUMBERED
    with journal_style():
        panels = canvas.panels(len(views), len(views), size)
        ground.draw_buildings(panels, outlines_of(study))
        for axes, corners in zip(panels, views, strict=True):
            ground.draw_fixed(axes, places, corners, 0, ())
            if ranged:
                area = Rectangle(tuple(users[0]), *np.ptp(users, axis=0), fill=False, **ground.EDGE)
                axes.add_patch(area)
            else:
                axes.plot(*users.T[:2], linestyle="", zorder=1, **_SPOT)
            closest = axes is panels[-1]
            for place, facing, n in zip(places.surfaces, places.facing, s.standing, strict=True):
                look = _CHOSEN if n in chosen else _CANDIDATE | {"markersize": 14 if few else 9}
                look = look if closest else look | {"markersize": look["markersize"] / 2}
                label = str(n) * (closest and (few or n in chosen))
                ground.draw_surface(axes, place, facing, label, look)
        canvas.label("$x$ (m)", "$y$ (m)")
        looks = {"AP": ground.AP, "candidate": _CANDIDATE, "chosen": _CHOSEN}
        of_users = ground.keys({"user's place": _SPOT})
        of_users = [("users' range", Line2D([], [], **ground.EDGE))] if ranged else of_users
        canvas.legend(ground.keys(looks) + of_users)
    x, y, z = places.surfaces.T
    canvas.numbers.add("surface", number=s.standing, x=x, y=y, z=z)
    taken = [int(n in chosen) for n in s.standing]
    canvas.numbers.add("surface", facing_deg=np.degrees(places.facing), chosen=taken)
    return canvas
