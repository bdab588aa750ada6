"""Throughputs in Mbit/s, as they are stored, or as spectral efficiencies in bit/s/Hz."""

from collections.abc import Sequence

import xarray as xr

from island_ris.errors import InputError
from island_ris.report.cases import fact, source, study_of
from island_ris.report.stored import VARIABLES
from island_ris.study.reporting import PER_HERTZ, STORED_UNIT, unit_named

_THROUGHPUTS = (
    *(name for name, each in VARIABLES.items() if each.units == STORED_UNIT),
    "objective_value",
)
_MARK = "throughput_unit"


def chosen_unit(text: str | None, cases: Sequence[xr.Dataset]) -> str:
    """Return the unit that `text` names, or else that of the cases' studies if they agree."""
    if text is not None:
        return unit_named(text)
    units = {study_of(case).get("unit", STORED_UNIT) for case in cases}
    return PER_HERTZ if units == {PER_HERTZ} else STORED_UNIT


def in_unit(case: xr.Dataset, unit: str) -> xr.Dataset:
    """Return a case with every throughput in this unit."""
    if unit == STORED_UNIT:
        return case
    bandwidth = _bandwidth_mhz(case)
    rates = {name: case[name] / bandwidth for name in _THROUGHPUTS if name in case.data_vars}
    return case.assign(rates).assign_attrs({_MARK: unit})


def unit_of(case: xr.Dataset) -> str:
    """Return the unit of a case's throughputs."""
    return str(case.attrs.get(_MARK, STORED_UNIT))


def worded(text: str, case: xr.Dataset) -> str:
    """Call throughputs what they are in a case's unit."""
    if unit_of(case) == STORED_UNIT:
        return text
    return text.replace("throughput", "spectral efficiency").replace(
        "Throughput", "Spectral efficiency"
    )


def _bandwidth_mhz(case: xr.Dataset) -> float:
    if bandwidth := fact(case, "bandwidth", 0):
        return float(bandwidth)
    if "bandwidth" in case:
        cause = (
            "its files of statistics differ in theirs, or an earlier release did not record it; "
            "`run --resume` adds it"
        )
    else:
        cause = "the results lack the variable bandwidth, which load_results gives"
    raise InputError(f"{source(case)}: has no one bandwidth to give {PER_HERTZ}, since {cause}")
