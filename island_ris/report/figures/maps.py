"""One realization from above: APs, surfaces with their facing, and users coloured by throughput."""

import json

import numpy as np
import xarray as xr
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from island_ris.arrays import Array
from island_ris.errors import about
from island_ris.report.cases import designs_of, fact, one_realization, source, values
from island_ris.report.figures import ground
from island_ris.report.figures.canvas import Canvas, plainly
from island_ris.report.figures.clusters import draw_links, serving_links
from island_ris.report.figures.request import NothingToDraw, Request
from island_ris.report.measures import SUM
from island_ris.report.names import renamed
from island_ris.report.replay import scenario_of
from island_ris.report.tables import printable, rounded
from island_ris.report.units import unit_of, worded
from island_ris.runner.records import NODES
from island_ris.scenario.deployment import deployment, drawn_users, on_site
from island_ris.scenario.drops import Drop
from island_ris.scenario.generate import generate
from island_ris.scenario.scenario import Scenario
from island_ris.scenario.site import Nodes, nodes_of
from island_ris.study.site_tables import reread


def network_map(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw a panel for each design, on one scale of colours.

    A traced site has the same places in all realizations. Unless one is asked for, each user of
    its table shows the mean over those that drew it.
    """
    scenario, seed = scenario_of(case := cases[0], "a map")
    site = _site_nodes(case) if scenario.traced else None
    if not site or request.serving or request.realization is not None:
        case = one_realization(case, request.realization)
    indices, designs = np.atleast_1d(case["realization"]).tolist(), designs_of(case)
    index = indices[0]
    places = (
        on_site(scenario, site, Drop(seed, index)) if site else deployment(scenario, seed, index)
    )
    found = {name: values(case, "user_throughput", name) for name in designs}
    shown, wrapped = found[designs[0]]["user"].to_numpy(), _wrapped_area(scenario)
    users, others = places.users[shown], places.users[:0]
    rates = {name: each[0].to_numpy() for name, each in found.items()}
    if site:
        drawn, rates = _by_place(found, scenario, site["user"].position, seed)
        users, others = site["user"].position[drawn], np.delete(site["user"].position, drawn, 0)
        canvas.numbers.add("user", table_index=site["user"].label[drawn])
    for name, points in (("ap", places.aps), ("surface", places.surfaces), ("user", users)):
        canvas.numbers.add(name, x=points[:, 0], y=points[:, 1], z=points[:, 2])
    numbers = ground.surface_numbers(scenario, places)
    canvas.numbers.add("surface", facing_deg=np.degrees(places.facing), number=numbers)
    links = None
    if request.serving:
        with about(f"{source(case)}: who serves whom is not stored, but drawn again"):
            serving = generate(reread(scenario), seed, index).serving
        links = serving_links(serving, shown, request.serving)
        canvas.numbers.add("serving", ap=links[0], user=links[1])

    nodes = np.vstack([places.aps, users, others, places.surfaces])[:, :2]
    whole, near = ground.bounds(nodes, wrapped), ground.bounds(users, others, places.surfaces)
    # Users that crowd round the surfaces get close-ups, after one panel of the whole network.
    close = not canvas.given and ground.crowded(near, whole)
    near = ground.square(near) if close else whole
    count, (across, up) = len(designs) + close, np.ptp(near, axis=0)
    columns, size = ground.sheet(count, near, labelled=close)
    panels = canvas.panels(count, columns, size, sharex=not close, sharey=not close)
    ground.draw_buildings(panels, ground.buildings_of(case))
    if close:
        ground.draw_fixed(panels[0], places, ground.square(whole), 10, numbers, named=False)
        panels[0].plot(*users.T[:2], "o", color="black", markersize=2, mew=0.4)
        panels[0].add_patch(Rectangle(tuple(near[0]), across, up, fill=False, lw=0.5, ls="--"))
        panels[0].set_title("The whole network")

    for axes in panels:
        if len(others):
            axes.plot(*others.T[:2], linestyle="", zorder=1, **ground.SPOT)
        if len(wrapped):
            edge = Rectangle(tuple(wrapped[0]), *np.ptp(wrapped, axis=0), fill=False, **ground.EDGE)
            axes.add_patch(edge)
        if links:
            inside = np.where(places.period[:2] > 0, ground.bounds(nodes, wrapped, margin=0), whole)
            draw_links(axes, places, links, inside)

    highest = max(float(np.nanmax(each)) for each in rates.values()) or 1
    # On a linear scale, the users in a site's shadows would all be one colour.
    scale = PowerNorm(0.5, 0, highest) if site else Normalize(0, highest)
    area = 26 if len(users) <= 40 else 14 if site else 10
    for axes, (name, rate) in zip(panels[-len(rates) :], rates.items(), strict=True):
        ground.draw_fixed(axes, places, near, 20, () if name == "no-ris" else numbers)
        x, y = users.T[:2]
        dots = axes.scatter(x, y, area, rate, cmap="viridis", norm=scale, ec="k", lw=0.4, zorder=4)
        total = SUM.samples(case, name).mean().item()
        title = f"{printable(renamed(case, name))}: {rounded(total, 1)} {unit_of(case)}"
        plainly(axes.set_title(""), title, int(13 * size[0] / columns))
        canvas.numbers.add(name, throughput=rate)
    canvas.label("$x$ (m)", "$y$ (m)")
    bar = panels[0].figure.colorbar(dots, ax=panels, pad=0.02, aspect=25 * size[1] / 3)
    which = (
        f"in realization {index}" if len(indices) == 1 else f"mean of {len(indices)} realizations"
    )
    bar.set_label(
        worded(f"Throughput of a user{',' * (len(indices) > 1)}\n{which} ({unit_of(case)})", case)
    )
    looks = {"AP": ground.AP, "surface": ground.SURFACE, "user": ground.USER}
    looks |= {"user not drawn": ground.SPOT | {"markersize": 3}} if len(others) else {}
    if not len(places.surfaces):
        del looks["surface"]
    entries = ground.keys(looks)
    entries += [("serves", Line2D([], [], color="0.3", linewidth=0.5))] if links else []
    entries += [("wraps", Line2D([], [], **ground.EDGE))] if len(wrapped) else []
    canvas.legend(entries)


def _site_nodes(case: xr.Dataset) -> dict[str, Nodes]:
    """Return a traced site's nodes, which its results hold."""
    if not (listed := fact(case, NODES, "")):
        raise NothingToDraw(
            f"{source(case)}: has no positions for a map, since {NODES} was dropped"
        )
    return nodes_of(json.loads(listed))


def _by_place(
    rates: dict[str, xr.DataArray], scenario: Scenario, listed: Array, seed: int
) -> tuple[Array, dict[str, Array]]:
    """Return the places in a site's table that were drawn, and each design's mean rate at them."""
    means, order = {}, []
    for name, rate in rates.items():
        indices, shown = rate["realization"].to_numpy().tolist(), rate["user"].to_numpy()
        drawn = np.concatenate(
            [drawn_users(scenario, listed, Drop(seed, i))[shown] for i in indices]
        )
        times = np.bincount(drawn, minlength=len(listed))
        total = np.bincount(drawn, rate.to_numpy().ravel(), len(listed))
        means[name] = total / np.where(times, times, np.nan)
        order += drawn.tolist()
    places = np.array(list(dict.fromkeys(order)))
    return places, {name: mean[places] for name, mean in means.items()}


def _wrapped_area(scenario: Scenario) -> Array:
    """Return the two corners of the area that repeats, or no points."""
    corners = np.transpose([scenario.ap_x_m, scenario.ap_y_m])
    return corners if scenario.wrap_around and not scenario.traced else corners[:0]
