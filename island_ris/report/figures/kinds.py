"""The kinds of figure."""

from collections.abc import Callable
from typing import NamedTuple

import xarray as xr

from island_ris.files.results.format import OF_SURFACES
from island_ris.report.figures import (
    coverage,
    distributions,
    gains,
    maps,
    pattern,
    phases,
    searches,
    sweeps,
)
from island_ris.report.figures.canvas import Canvas
from island_ris.report.figures.request import Request
from island_ris.report.measures import WEAKEST


class Kind(NamedTuple):
    """How to draw a kind, the variables that it needs, and the fields of `Request` that it heeds.

    One that heeds `realization` shows a single case, and one that heeds `against` a whole sweep.
    """

    draw: Callable[[Canvas, list[xr.Dataset], Request], None]
    variables: tuple[str, ...]
    choices: tuple[str, ...] = ()
    file_for_each_case: bool = False
    on_request: bool = False
    """Whether it draws the channels again, which takes time and a site's tables."""


KINDS = {
    "cdf": Kind(distributions.cdf, (), ("measure", "bands")),
    "user-cdf": Kind(distributions.user_cdf, ("user_throughput",), ("bands",)),
    "sweep": Kind(sweeps.sweep, (), ("measure", "against", "bands")),
    "gain": Kind(gains.gain, (), ("measure", "against", "bands", "baseline")),
    "trade": Kind(sweeps.trade, (WEAKEST.variable,), ("against", "bands")),
    "convergence": Kind(searches.convergence, ("convergence", "convergence_evaluations"), (), True),
    "islands": Kind(searches.islands, searches.ISLAND_VARIABLES, ("realization",), True),
    "phases": Kind(phases.phases, OF_SURFACES, ("realization",), True),
    "map": Kind(maps.network_map, ("user_throughput",), ("realization", "serving"), True),
    "coverage": Kind(coverage.coverage, OF_SURFACES, ("realization",), True, on_request=True),
    "pattern": Kind(pattern.pattern, OF_SURFACES, ("realization",), True, on_request=True),
}
