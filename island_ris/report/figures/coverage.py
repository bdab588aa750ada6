"""What one lone user would get across the area, with no surface and with each design."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from island_ris.arrays import Array
from island_ris.report.cases import fact
from island_ris.report.figures import ground
from island_ris.report.figures.canvas import Canvas, plainly
from island_ris.report.figures.request import Request
from island_ris.report.figures.style import PAGE_INCHES
from island_ris.report.lone import NO_SURFACE, lone_rates
from island_ris.report.names import renamed
from island_ris.report.replay import Replay
from island_ris.report.tables import printable, rounded
from island_ris.report.units import unit_of, worded
from island_ris.study.reporting import STORED_UNIT

_MOST_SPOTS = 300  # each costs an exact evaluation, and so many show a beam of a few degrees
_NARROWEST = 0.1  # of its length: a range that is a line is drawn as a strip
_MOST_ABREAST = 5  # panels on a page: more take further rows, and leave none for the gains
_USER: ground.Look = ground.USER | {"markersize": 2.4, "mew": 0.5}


def coverage(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw a grid over the users' range, or a site's listed places, on one scale of colours."""
    replay = Replay.of(case := cases[0], request.realization, "a map of coverage")
    s, places, unit = replay.scenario, replay.places, unit_of(case)
    if s.traced:
        listed = s.site.nodes["user"]
        spots = np.arange(0, len(listed.label), -(-len(listed.label) // _MOST_SPOTS))
        points = area = listed.position[spots]
        canvas.numbers.add(table_index=listed.label[spots])
    else:
        ranges = np.transpose([s.user_x_m, s.user_y_m])
        edges = _edges(ground.bounds(places.users) if s.user_positions else ranges)
        x, y = np.meshgrid(*((each[1:] + each[:-1]) / 2 for each in edges))
        points = spots = np.column_stack([x.ravel(), y.ravel()])
        area = np.transpose([each[[0, -1]] for each in edges])
    per = 1 if unit == STORED_UNIT else fact(case, "bandwidth", 1)
    rates = {name: rate / per for name, rate in lone_rates(replay, spots).items()}
    canvas.numbers.add(x=points[:, 0], y=points[:, 1])

    whole = ground.bounds(area, places.surfaces, places.aps)
    corners = whole if s.traced else ground.bounds(area, places.surfaces)
    gains = {name: rates[name] - rates[NO_SURFACE] for name in replay.designs}
    gains = gains if len(rates) <= _MOST_ABREAST else {}
    columns, size = ground.sheet(len(rates), corners)
    if gains:  # in a second row, after a panel of the whole network
        columns, (across, up) = len(rates), np.ptp(corners, axis=0)
        side = min(2.4, (PAGE_INCHES - 1.7) / columns * np.clip(up / across, 0.5, 1.5))
        size = PAGE_INCHES, 1.3 + 2 * side
    panels = canvas.panels(len(rates) * (1 + bool(gains)), columns, size)
    ground.draw_buildings(panels, ground.buildings_of(case))

    def row(own: list[Axes], shown: dict[str, Array], colours: ScalarMappable, label: str) -> None:
        look: ground.Look = {"cmap": colours.cmap, "norm": colours.norm, "lw": 0}
        for number, (axes, (name, rate)) in enumerate(zip(own, shown.items(), strict=True)):
            if s.traced:
                axes.scatter(points[:, 0], points[:, 1], 36 / columns, rate, **look)
            else:
                axes.pcolormesh(*edges, rate.reshape(x.shape), zorder=0.8, rasterized=True, **look)
            ground.draw_fixed(axes, places, corners, 14, () if name == NO_SURFACE else s.standing)
            axes.plot(*places.users.T[:2], linestyle="", zorder=4, **_USER)
            axes.tick_params(labelleft=not number % columns)
            mean = rounded(rate.mean(), 1, "+" * (shown is gains))
            plainly(
                axes.set_title(""),
                f"{printable(renamed(case, name))}: {mean}",
                int(14 * size[0] / columns),
            )
            canvas.numbers.add(name, "gain" if shown is gains else "throughput", value=rate)
        own[0].figure.colorbar(colours, ax=own, pad=0.02).set_label(worded(label, case))

    scale = Normalize(np.min([*rates.values()]), np.max([*rates.values()]))
    label = f"Throughput of a lone user\nin realization {replay.origin[1]} ({unit})"
    row(panels[: len(rates)], rates, ScalarMappable(scale, "viridis"), label)
    if gains:
        most = np.abs([*gains.values()]).max() or 1
        colours = ScalarMappable(Normalize(-most, most), "BrBG")
        row(panels[columns + 1 :], gains, colours, f"Gain over no surface\n({unit})")
        network = panels[columns]
        ground.draw_fixed(network, places, ground.square(whole), 10, s.standing, named=False)
        network.plot(*places.users.T[:2], linestyle="", **_USER)
        network.set_title("The whole network")
    canvas.label("$x$ (m)", "$y$ (m)")
    looks = {"AP": ground.AP} | ({"surface": ground.SURFACE} if replay.designs else {})
    canvas.legend(ground.keys(looks | {"user": _USER}), ["Titles give the mean over the places."])


def _edges(corners: Array) -> list[Array]:
    """Return the edges along x and y of nearly square cells between two corners."""
    spans = np.ptp(corners, axis=0)
    widths = np.maximum(spans, _NARROWEST * max(spans.max(), 1.0))
    counts = (widths * np.sqrt(_MOST_SPOTS / widths.prod())).astype(int)
    low, high = corners.mean(axis=0) + np.outer([-0.5, 0.5], widths)
    return [np.linspace(low[axis], high[axis], counts[axis] + 1) for axis in (0, 1)]
