"""netCDF's conventions, and its library, which only the ranks that need it load."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from island_ris.arrays import Array
from island_ris.files.binary.complex_parts import join
from island_ris.files.binary.stored import Numbers, one_text
from island_ris.files.disk import NETCDF_LOCK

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

    with NETCDF_LOCK:
        try:
            dataset = open_dataset(path, "w", classic=False)
        except OSError:
            dataset = netCDF4.Dataset(path.name, "w", memory=0)
            fill(dataset)
            path.write_bytes(dataset.close())
        else:
            with dataset:
                fill(dataset)


def is_coordinate(name: str, dimensions: tuple[str, ...]) -> bool:
    """Whether a variable merely labels the antennas, or the surfaces."""
    return dimensions == (name,) and name.lower().removesuffix("s") in ("antenna", "surface")


def spelled(letters: Array) -> str:
    """Return the text of an array of characters, whose last axis runs along the words."""
    words = letters.reshape(-1, *letters.shape[-1:]) if letters.size else letters
    return one_text(text_of(word.tobytes()) for word in words)


def text_of(value: Any) -> str:
    """Return a string that may have come as bytes, or in an array of one."""
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0")


def decoded(raw: Numbers, dimensions: tuple[str, ...], attributes: Mapping[str, Any]) -> Numbers:
    """Describe a variable by netCDF's conventions. A value that is missing becomes NaN."""
    stated = {name: attributes[name] for name in _ATTRIBUTES + _RANGES if name in attributes}
    units = text_of(stated.pop("units", None) or stated.pop("unit", ""))
    stated = {name: np.ravel(value) for name, value in stated.items()}
    stated = {name: v for name, v in stated.items() if v.dtype.kind in "iuf" and v.size}
    sizes = raw.shape
    named = (at for at, name in enumerate(dimensions) if name.lower() in _COMPLEX_AXES)
    parts = next((at for at in named if sizes[at] == 2), None)
    axes = [at for at in range(len(sizes)) if at != parts]

    def slab(axis: int, start: int, stop: int) -> Array:
        values = _unpacked(raw.slab(axes[axis], start, stop) if axes else raw.read(), stated)
        return values if parts is None else join(*map(np.asarray, np.moveaxis(values, parts, 0)))

    shape = tuple(sizes[at] for at in axes)
    names = tuple(dimensions[at] for at in axes) if dimensions else ()
    return Numbers(shape, slab, lambda axis: raw.interleaved(axes[axis]), names, units)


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
