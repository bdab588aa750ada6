"""Empirical CDFs of the sum throughput and of the users' throughput."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from island_ris.arrays import Array
from island_ris.report.results import Results
from island_ris.report.style import STYLES, column_figure, legend_above
from island_ris.report.tables import printable

_Z = 1.959964  # for 95%
_MOST_STEPS = 2000


def wilson_band(share: Array, count: int) -> tuple[Array, Array]:
    """Return Wilson's 95% interval for each share of `count` independent samples."""
    centre = share + _Z**2 / (2 * count)
    reach = _Z * np.sqrt(share * (1 - share) / count + _Z**2 / (4 * count**2))
    return (centre - reach) / (1 + _Z**2 / count), (centre + reach) / (1 + _Z**2 / count)


def sum_cdf(cases: list[Results]) -> Figure:
    """Draw the CDF of each design's sum throughput."""
    return _cdf(cases, "sum_throughput", "Sum throughput (Mbit/s)")


def user_cdf(cases: list[Results]) -> Figure:
    """Draw the CDF over all users. Its band counts realizations, as their users are dependent."""
    return _cdf(cases, "user_throughput", "Throughput of a user (Mbit/s)")


def _cdf(cases: list[Results], variable: str, title: str) -> Figure:
    """Each design keeps its style, so several cases are told apart by numbers on the curves."""
    several = len(cases) > 1
    figure = column_figure(2.8 + 0.13 * len(cases) * several)
    axes, handles = figure.subplots(), {}
    for number, results in enumerate(cases, 1):
        for position, (design, values) in enumerate(results.by_design(variable).items()):
            stagger = (position + 0.5) / len(results.designs)
            handles[design] = _curve(axes, design, values, 0.25 * (np.arange(4) + stagger))
            if several:
                level = 0.15 + 0.7 * (number - 1 + stagger) / len(cases)
                circle = {"boxstyle": "circle,pad=0.15", "fc": "white", "ec": STYLES[design].colour}
                place = float(np.quantile(values, level, method="inverted_cdf")), level
                axes.annotate(str(number), place, ha="center", va="center", size=6.5, bbox=circle)
    axes.set(xlabel=title, ylabel="CDF", ylim=(0, 1))
    legend_above(figure, handles)
    if several:
        labels = [results.label for results in cases]
        labels = labels if len(set(labels)) == len(labels) else [str(each.path) for each in cases]
        lines = (textwrap.fill(f"{n}: {printable(label)}", 55) for n, label in enumerate(labels, 1))
        figure.supxlabel("\n".join(lines), size=7, multialignment="left", parse_math=False)
    return figure


def _curve(axes: Axes, design: str, values: Array, marked_levels: Array) -> object:
    ordered = np.sort(values, axis=None)
    ranks = np.linspace(0, len(ordered), min(len(ordered), _MOST_STEPS) + 1).round().astype(int)
    x, share, style = ordered[(ranks - 1).clip(min=0)], ranks / len(ordered), STYLES[design]
    low, high = wilson_band(share, len(values))
    axes.fill_between(x, low, high, step="post", color=style.colour, alpha=0.11, linewidth=0)
    marked = np.searchsorted(share, marked_levels).tolist()
    return axes.plot(x, share, drawstyle="steps-post", markevery=marked, **style.line())[0]
