"""A small network that stands in for a large one, so that a dry run takes seconds."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.correlations import Correlations
from island_ris.channel.layout import DenseLayout, Layout, PlanarLayout
from island_ris.channel.readings import ORDERS
from island_ris.channel.statistics import ChannelStatistics

# A network up to these sizes stands for itself: all surfaces' elements, and antennas times users.
_MOST_ELEMENTS, _MOST_LINKS = 128, 2000
_SIDE, _APS, _USERS = 6, 40, 10  # of a miniature: enough that it truncates and shares pilots
# The part of the work that the elements do not change, counted in elements. A traced link has as
# many waves on any surface, so there it is most of it.
_OVERHEAD, _OVERHEAD_TRACED = 20, 200
_USERS_POWER = 1.5  # some of the work grows with the users, and some with their pairs


class Miniature(NamedTuple):
    """Its statistics, and about how many times as much the real ones cost."""

    stats: ChannelStatistics
    factor: float


def miniature(stats: ChannelStatistics, side: int = _SIDE) -> Miniature:
    """Keep a corner of each surface, and the first APs and users."""
    aps, users, factor = stats.aps, stats.users, 1.0
    if aps * stats.antennas * users > _MOST_LINKS:
        aps, users = min(aps, _APS), min(users, _USERS)
        factor = stats.aps / aps * (stats.users / users) ** _USERS_POWER
    layout: Layout = DenseLayout(0)
    elements = np.arange(0)
    if stats.surfaces:
        whole = stats.surfaces * stats.elements <= _MOST_ELEMENTS
        layout, elements = _corner(stats.ap_side.layout, stats.elements if whole else side)
        fixed = _OVERHEAD if stats.ap_side.waves is None else _OVERHEAD_TRACED
        factor *= (fixed + stats.elements) / (fixed + len(elements))
    if factor == 1:
        return Miniature(stats, factor)

    kept = {"M": np.arange(aps), "K": np.arange(users), "N": elements}
    variables = stats.variables(compact=True)
    variables.update(pilot=stats.pilot[:users], weights=None)
    if variables.pop("serving", None) is not None:
        variables["clustering"] = "dynamic"
    for name in variables.keys() & ORDERS.keys():
        if isinstance(sides := variables[name], list):
            links = users if name == "user_correlation" else aps
            variables[name] = [_cut(side, links, layout, elements) for side in sides]
            continue
        for back, axis in enumerate(ORDERS[name][0][::-1][: np.ndim(sides)], 1):
            if axis in kept:
                variables[name] = variables[name].take(kept[axis], -back)
    return Miniature(ChannelStatistics(**variables), factor)


def _corner(layout: Layout, side: int) -> tuple[Layout, Array]:
    """Return about `side` by `side` elements, and their numbers."""
    if isinstance(layout, DenseLayout):
        return DenseLayout(count := min(layout.elements, side**2)), np.arange(count)
    rows = min(layout.rows, side)
    corner = PlanarLayout(rows, min(layout.columns, side**2 // rows))
    grid = np.arange(layout.elements).reshape(layout.rows, -1)
    return corner, grid[:rows, : corner.columns].ravel()


def _cut(side: Correlations, links: int, layout: Layout, elements: Array) -> Correlations:
    """Return the first links' matrices between these elements, in their `layout`."""
    old, shapes = side.layout, side.shapes[:links]
    if isinstance(old, PlanarLayout) and isinstance(layout, PlanarLayout):
        shapes = shapes.reshape(len(shapes), -1, old.columns)[:, layout.lags[0], : layout.columns]
    else:
        layout, shapes = DenseLayout(len(elements)), old.expand(shapes)[:, elements][..., elements]
    return replace(
        side, layout=layout, gain=side.gain[:links], shapes=shapes.reshape(len(shapes), -1)
    )
