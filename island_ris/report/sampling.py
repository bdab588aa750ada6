"""Whether a sampled link's errors are large beside the differences between designs."""

import itertools

import numpy as np
import xarray as xr

from island_ris.report.cases import designs_of, objective_of, source, values
from island_ris.report.measures import Measure

VARIABLES = "user_throughput", "user_throughput_error"
_CLEAR = 2.0  # standard errors: chance makes a smaller difference more than once in twenty


def doubt(case: xr.Dataset, measure: Measure) -> str:
    """Name the two designs whose difference sampling could best explain, if it could."""
    if not measure.is_throughput or not (case[VARIABLES[1]] > 0).any():
        return ""
    figures = {
        name: (measure.centre(measure.samples(case, name).to_numpy()), _error(case, measure, name))
        for name in designs_of(case)
    }
    # All designs meet the same draws, so a difference mostly errs less than either design does.
    close = [
        (gap / error, gap, error, first, second)
        for (first, a), (second, b) in itertools.combinations(figures.items(), 2)
        if 0 < (gap := abs(a[0] - b[0])) < _CLEAR * (error := max(a[1], b[1]))
    ]
    if not close:
        return ""
    _, gap, error, first, second = min(close)
    return (
        f"{source(case)}: {first} and {second} differ by {gap:.2g} {measure.unit(case)} in the "
        f"{measure.called([case])}, and the standard error of sampling is {error:.2g}; "
        "more draws or realizations would tell them apart"
    )


def _error(case: xr.Dataset, measure: Measure, design: str) -> float:
    """Return the error of a design's figure. Users' errors are taken as independent."""
    rates, errors = (values(case, name, design).to_numpy() for name in VARIABLES)
    aim = objective_of(case) if measure.name == "objective" else measure.name
    each = np.take_along_axis(errors, rates.argmin(axis=1)[:, None], axis=1)[:, 0]  # the weakest's
    if aim == "sum":
        each = np.linalg.norm(errors, axis=1)
    elif aim == "mean-user":
        each = np.linalg.norm(errors, axis=1) / rates.shape[1]
    elif aim == "proportional":
        relative = np.linalg.norm(errors / np.where(rates > 0, rates, np.inf), axis=1)
        each = measure.samples(case, design).to_numpy() * relative / rates.shape[1]
    return float(np.linalg.norm(each) / len(each))
