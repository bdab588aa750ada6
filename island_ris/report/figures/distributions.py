"""Empirical CDFs over the realizations, or over all their users."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from island_ris.arrays import Array
from island_ris.report.cases import designs_of
from island_ris.report.figures.canvas import MOST_PANELS, Canvas
from island_ris.report.figures.request import Request
from island_ris.report.figures.style import Style, crossed
from island_ris.report.measures import LIKELY, Measure
from island_ris.report.names import labels

_Z = 1.959964  # for 95%
_MOST_STEPS = 2000
_MOST_CURVES = 10  # of several cases in one panel
# Bands help beside so few curves, or from so many realizations on, which narrow them to ±0.1.
_FEW_CURVES, _NARROW_FROM = 2, 100
_USERS = Measure(LIKELY.name, LIKELY.variable, "throughput of a user")


def wilson_band(share: Array, count: int) -> tuple[Array, Array]:
    """Return Wilson's 95% interval for each share of `count` independent samples."""
    centre = share + _Z**2 / (2 * count)
    reach = _Z * np.sqrt(share * (1 - share) / count + _Z**2 / (4 * count**2))
    return (centre - reach) / (1 + _Z**2 / count), (centre + reach) / (1 + _Z**2 / count)


def cdf(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw the CDF of a measure. A percentile is marked on the CDF that it is read from."""
    percentile = request.measure.percentile
    _draw(canvas, cases, _USERS if percentile else request.measure, request.bands)
    for axes in canvas.axes if percentile else ():
        axes.axhline((percentile or 0) / 100, color="0.3", linewidth=0.5)


def user_cdf(canvas: Canvas, cases: list[xr.Dataset], request: Request) -> None:
    """Draw the CDF over all users. Its band counts realizations, as their users are dependent."""
    _draw(canvas, cases, _USERS, request.bands)


def _draw(canvas: Canvas, cases: list[xr.Dataset], measure: Measure, bands: bool | None) -> None:
    """Cases that share a panel differ in their dashes, or in their colours if they are many."""
    names, designs, several = labels(cases), designs_of(*cases), len(cases) > 1
    crowded = len(cases) * len(designs) > _MOST_CURVES and len(cases) <= MOST_PANELS
    apart = canvas.given > 1 if canvas.given else crowded
    panels = canvas.facets(names if apart else [""], sharex=True, sharey=True)
    sharing = [""] if apart or not several else names
    looks, legend = crossed(designs, sharing)
    if bands is None:
        bands = (
            len(looks) <= _FEW_CURVES or min(c.sizes["realization"] for c in cases) >= _NARROW_FROM
        )
    for number, case in enumerate(cases):
        axes = panels[number if apart else 0]
        for design in designs_of(case):
            steps = _steps(measure.samples(case, design).to_numpy())
            canvas.numbers.add(design, *[names[number]] * several, **steps)
            style = looks[key := (design, sharing[number % len(sharing)])]
            stagger = (list(looks).index(key) + 0.5) / len(looks)
            name = key[1] if len(designs) == 1 and key[1] else design
            _curve(axes, steps, name, style, 0.25 * (np.arange(4) + stagger))
            if bands:
                band = steps["x"], steps["low"], steps["high"]
                axes.fill_between(*band, step="post", color=style.colour, alpha=0.11, linewidth=0)
        axes.set_ylim(0, 1)
    canvas.label(measure.axis(cases), "CDF")
    canvas.legend(legend)


def _steps(samples: Array) -> dict[str, Array]:
    ordered = np.sort(samples, axis=None)
    ranks = np.linspace(0, len(ordered), min(len(ordered), _MOST_STEPS) + 1).round().astype(int)
    share = ranks / len(ordered)
    low, high = wilson_band(share, len(samples))
    return {"x": ordered[(ranks - 1).clip(min=0)], "cdf": share, "low": low, "high": high}


def _curve(axes: Axes, steps: dict[str, Array], name: str, style: Style, marked: Array) -> None:
    x, share = steps["x"], steps["cdf"]
    marks = np.searchsorted(share, marked).tolist()
    axes.plot(x, share, drawstyle="steps-post", markevery=marks, label=name, **style.line())
