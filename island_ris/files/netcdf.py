"""The one place that opens netCDF files, so that only ranks that need the library load it."""

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.statistics import WORDS
from island_ris.files.stored import (
    LONGEST_TEXT,
    MANY_TEXTS,
    Numbers,
    Stored,
    Struct,
    as_numbers,
    join,
    one_text,
    span,
)

COMPLEX_AXIS = "complex"
"""netCDF has no complex type, so a dimension of this name holds the two parts."""
_COMPLEX_AXES = (COMPLEX_AXIS, "_pfnc_complex", "ri", "reim", "re_im", "realimag", "real_imag")
_ATTRIBUTES = ("_FillValue", "missing_value", "scale_factor", "add_offset", "units", "unit")
_RANGES = ("valid_min", "valid_max", "valid_range")
_UNWRITTEN = {"f": 9.969209968386869e36, "i2": -32767, "i4": -(2**31) + 1, "i8": -(2**63) + 2}


def open_dataset(path: Path, mode: Literal["r", "w", "a"] = "r", *, classic: bool = True) -> Any:
    """Return a `netCDF4.Dataset` that gives plain arrays. `classic` is the format of a new one."""
    import netCDF4

    # An absolute path cannot be mistaken for a URL.
    dataset = netCDF4.Dataset(
        path.absolute(), mode, format="NETCDF3_64BIT_OFFSET" if classic else "NETCDF4"
    )
    dataset.set_auto_mask(False)
    return dataset


def write_netcdf4(path: Path, fill: Callable[[Any], None]) -> None:
    """Write the dataset that `fill` defines, also on a file system that denies HDF5 its lock."""
    import netCDF4

    try:
        dataset = open_dataset(path, "w", classic=False)
    except OSError:
        dataset = netCDF4.Dataset(path.name, "w", memory=0)
        fill(dataset)
        path.write_bytes(dataset.close())
    else:
        with dataset:
            fill(dataset)


def classic_variables(path: Path, stack: ExitStack) -> Struct:
    """List the variables of a file in one of the classic formats. `stack` closes it."""
    dataset = stack.enter_context(open_dataset(path))
    dataset.set_auto_maskandscale(False)
    dataset.set_auto_chartostring(False)
    _require_whole(path, dataset)
    words = {n: partial(_attribute, dataset, n) for n in dataset.ncattrs() if n in WORDS}
    variables = {
        name: partial(_classic_value, variable)
        for name, variable in dataset.variables.items()
        if not is_coordinate(name, variable.dimensions)
    }
    return {**words, **variables}


def is_coordinate(name: str, dimensions: tuple[str, ...]) -> bool:
    """Whether a variable merely labels the antennas, or the surfaces."""
    return dimensions == (name,) and name.lower().removesuffix("s") in ("antenna", "surface")


def _attribute(dataset: Any, name: str) -> Stored:
    return str(dataset.getncattr(name))


def _require_whole(path: Path, dataset: Any) -> None:
    """Refuse a cut-off classic file, whose missing part the library would read as zeros."""
    from scipy.io import netcdf_file

    needed = sum(each.size * each.dtype.itemsize for each in dataset.variables.values())
    if path.stat().st_size < needed:
        raise ValueError("it is shorter than its variables")
    if dataset.data_model != "NETCDF3_64BIT_DATA":
        with warnings.catch_warnings(action="ignore"):
            netcdf_file(path, mmap=True).close()  # it loads nothing, and fails on a missing byte


def _classic_value(variable: Any) -> Stored:
    if variable.dtype.kind == "S":
        return spelled(variable[...]) if variable.size <= LONGEST_TEXT else MANY_TEXTS
    attributes = {name: variable.getncattr(name) for name in variable.ncattrs()}

    def interleaved(axis: int) -> int:
        return int(variable.shape[axis]) if axis else 1

    return decoded(variable, variable.dimensions, attributes, interleaved)


def spelled(letters: Array) -> str:
    """Return the text of an array of characters, whose last axis runs along the words."""
    words = letters.reshape(-1, *letters.shape[-1:]) if letters.size else letters
    return one_text(text_of(word.tobytes()) for word in words)


def text_of(value: Any) -> str:
    """Return a string that may have come as bytes, or in an array of one."""
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0")


def decoded(
    variable: Any,
    dimensions: tuple[str, ...],
    attributes: Mapping[str, Any],
    interleaved: Callable[[int], int],
) -> Numbers:
    """Describe a variable by netCDF's conventions. A value that is missing becomes NaN."""
    stated = {name: attributes[name] for name in _ATTRIBUTES + _RANGES if name in attributes}
    units = text_of(stated.pop("units", None) or stated.pop("unit", ""))
    stated = {name: np.ravel(value) for name, value in stated.items()}
    stated = {name: v for name, v in stated.items() if v.dtype.kind in "iuf" and v.size}
    sizes = tuple(variable.shape)
    named = (at for at, name in enumerate(dimensions) if name.lower() in _COMPLEX_AXES)
    parts = next((at for at in named if sizes[at] == 2), None)
    axes = [at for at in range(len(sizes)) if at != parts]

    def slab(axis: int, start: int, stop: int) -> Array:
        index = span(len(sizes), axes[axis], start, stop) if axes else ...
        values = _unpacked(as_numbers(np.asarray(variable[index])), stated)
        return values if parts is None else join(*map(np.asarray, np.moveaxis(values, parts, 0)))

    shape = tuple(sizes[at] for at in axes)
    names = tuple(dimensions[at] for at in axes) if dimensions else ()
    return Numbers(shape, slab, lambda axis: interleaved(axes[axis]), names, units)


def _unpacked(values: Array, stated: dict[str, Array]) -> Array:
    if values.dtype.kind not in "iuf":
        return values
    default = _UNWRITTEN.get("f" if values.dtype.kind == "f" else values.dtype.str[1:])
    unwritten = stated.get("_FillValue", [] if default is None else [default])
    low = stated.get("valid_range", stated.get("valid_min", [-math.inf]))[0]
    high = stated.get("valid_range", stated.get("valid_max", [math.inf]))[-1]
    missing = (values < low) | (values > high)
    for mark in (*unwritten, *stated.get("missing_value", ())):
        missing |= values == mark
    if "scale_factor" in stated or "add_offset" in stated:
        scale, offset = stated.get("scale_factor", [1])[0], stated.get("add_offset", [0])[0]
        values = np.asarray(values * np.float64(scale) + np.float64(offset))
    return np.where(missing, np.nan, values) if missing.any() else values
