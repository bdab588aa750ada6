"""Take a Dataset of results apart, however a user has sliced it.

A *case* here is a Dataset with one value of each setting, and only the realizations and designs
that have results.
"""

import itertools
import tomllib
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from island_ris.arrays import Array
from island_ris.errors import InputError, suggestion
from island_ris.report.loading import AXES
from island_ris.report.stored import VARIABLES


def split(results: xr.Dataset) -> list[xr.Dataset]:
    """Return the cases that have results, in the order of the Dataset."""
    if not isinstance(results, xr.Dataset):
        raise InputError(
            f"results is a {type(results).__name__}; expected the Dataset of load_results"
        )
    for name in ("sum_throughput", "realization", "design"):
        if name not in results.variables:
            raise InputError(
                f"the results have no {name}; slice them with .sel(), and keep what it leaves"
            )
    swept = [name for name in results["sum_throughput"].dims if name not in AXES]
    results = results.assign_coords({name: results[name] for name in swept})
    cases = []
    for cell in itertools.product(*(range(results.sizes[name]) for name in swept)):
        case = results.isel(dict(zip(swept, cell, strict=True)))
        if (held := case["sum_throughput"].notnull()).any():
            kept = {axis: held.any(set(held.dims) - {axis}).to_numpy() for axis in held.dims}
            cases.append(case.isel({axis: mask for axis, mask in kept.items() if not mask.all()}))
    if not cases:
        raise InputError("the chosen results hold no finished realization")
    return cases


def designs_of(*cases: xr.Dataset) -> list[str]:
    """Return the designs that any of the cases has."""
    names = (name for case in cases for name in np.atleast_1d(case["design"]).tolist())
    return list(dict.fromkeys(names))


def find_design(text: str, cases: Sequence[xr.Dataset]) -> str:
    """Return the design that `text` names: exactly, or else in any letter case."""

    def loosely(name: str) -> str:
        return name.strip().casefold().replace("_", "-").replace(" ", "-")

    held = designs_of(*cases)
    for name in (text, text.rpartition(":")[2]):  # `mine.py:anneal` is how `run` names it
        alike = [design for design in held if loosely(design) == loosely(name)]
        if name in held or len(alike) == 1:
            return name if name in held else alike[0]
    raise InputError(f"{source(cases[0])}: has no design {text!r}; {suggestion(text, held)}")


def choose(cases: list[xr.Dataset], designs: Sequence[str] | None) -> list[xr.Dataset]:
    """Keep these designs, in this order, or all. A case with none of them is left out."""
    if not designs:
        return cases
    names = dict.fromkeys(find_design(text, cases) for text in designs)
    held = ((case, [name for name in names if name in designs_of(case)]) for case in cases)
    return [case.sel(design=own) if case["design"].ndim else case for case, own in held if own]


def values(case: xr.Dataset, name: str, design: str) -> xr.DataArray:
    """Return a design's variable, realizations first, without the NaN that pads it to others."""
    array, held = (_of_design(case, each, design) for each in (name, "sum_throughput"))
    if held.isnull().any():
        array = array.isel(realization=held.notnull().to_numpy())
    if array.isnull().any() and array.notnull().any():
        for axis in array.dims[1:]:
            array = array.dropna(axis, how="all")
    return array


def _of_design(case: xr.Dataset, name: str, design: str) -> xr.DataArray:
    stored = "objective_value" if name == "objective" and "objective_value" in case else name
    if stored not in case.data_vars:
        raise InputError(f"the results have no {name}; load them with that variable")
    array = case[stored].sel(design=design) if case["design"].ndim else case[stored]
    axes = ("realization", *VARIABLES[name].dimensions[1:])
    return array.expand_dims([axis for axis in axes if axis not in array.dims]).transpose(*axes)


def one_realization(case: xr.Dataset, index: int | None) -> xr.Dataset:
    """Keep one realization, by default the first, and the designs that have it."""
    held: Array = np.atleast_1d(case["realization"])
    if (index := held[0] if index is None else index) not in held:
        raise InputError(f"{source(case)}: does not hold realization {index}")
    return split(case.sel(realization=index))[0] if case["realization"].ndim else case


def fact(case: xr.Dataset, name: str, default: Any) -> Any:
    """Return what is known of the whole case. `.where()` may have repeated or masked it."""
    found = np.ravel(case[name]) if name in case else ()
    return next((each for each in found if each and each == each), default)


def source(case: xr.Dataset) -> str:
    """Name the files of a case."""
    return str(fact(case, "file", "the results"))


def study_of(case: xr.Dataset) -> dict[str, Any]:
    """Return the tables of the study that made a case."""
    return tomllib.loads(fact(case, "study", case.attrs.get("study", "")))


def objective_of(case: xr.Dataset) -> str:
    """Return what the designs of a case maximise."""
    return str(study_of(case).get("system", {}).get("objective", "sum"))


def settings_of(case: xr.Dataset) -> dict[str, Any]:
    """Return the swept values of a case."""
    return {
        str(name): value.item()
        for name, value in case.coords.items()
        if name not in AXES and not value.ndim
    }


def varied(cases: Sequence[xr.Dataset]) -> list[str]:
    """Return the swept settings in which the cases differ."""
    settings = [settings_of(case) for case in cases]
    names = dict.fromkeys(name for each in settings for name in each)
    return [name for name in names if len({each.get(name) for each in settings}) > 1]
