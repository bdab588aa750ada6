"""netCDF's conventions, and its library, which only the ranks that need it load."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError, shown
from island_ris.files.binary import complex_parts
from island_ris.files.binary.complex_parts import as_numbers, not_numbers, real_place
from island_ris.files.binary.stored import Numbers, Other, Stored, one_text
from island_ris.files.disk import NETCDF_LOCK
from island_ris.limits import LONGEST_TEXT

COMPLEX_AXIS = "complex"
"""netCDF has no complex type, so a dimension of this name holds the two parts."""
_COMPLEX_AXES = "(pfnc|nc)?(complex|cplx|cmplx)(dim|parts?)?"
_NAMED_ORDER = "(real|re|r|imag|im|i|q)(imaginary|imag|im|i|real|re|r|q)"
_COUNTS = {"scale_factor": 1, "add_offset": 1, "valid_min": 1, "valid_max": 1, "valid_range": 2}
_COUNTING = ["0", "1"], ["1", "2"]  # labels that leave the order to the name of the dimension
_MARKS = ("_FillValue", "missing_value")
_UNWRITTEN = {  # the default fill values. By the conventions, bytes have none
    **dict.fromkeys(("f4", "f8"), 9.969209968386869e36),
    **{"i2": 1 - 2**15, "i4": 1 - 2**31, "i8": 2 - 2**63},
    **{"u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2},
}


class Raw(NamedTuple):
    """A variable as it is stored."""

    values: Numbers
    dtype: np.dtype[Any]
    attributes: Mapping[str, Any]

    def texts(self) -> list[str]:
        """Return its values as text, if they are few. Characters run along the last axis."""
        if not 0 < math.prod(self.values.shape) * self.dtype.itemsize <= LONGEST_TEXT:
            return []
        values = self.values.read()
        if self.dtype == "S1":
            return [text_of(word.tobytes()) for word in values.reshape(-1, *values.shape[-1:])]
        return list(map(text_of, values.ravel().tolist()))


def open_dataset(path: Path, mode: Literal["r", "w", "a"] = "r", *, classic: bool = True) -> Any:
    """Return a `netCDF4.Dataset` that gives plain arrays. `classic` is the format of a new one."""
    import netCDF4

    form: Any = "NETCDF3_64BIT_OFFSET" if classic else "NETCDF4"
    # An absolute path cannot be mistaken for a URL.
    dataset = netCDF4.Dataset(path.absolute(), mode, format=form)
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


def text_of(value: Any) -> str:
    """Return a string that may have come as bytes, or in an array of one."""
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0")


def decoded(raw: Raw, sibling: Callable[[str], Raw | None]) -> Stored:
    """Describe a variable by netCDF's conventions. A value that is missing becomes NaN.

    They are applied here since xarray ignores valid ranges and default fill values, and netCDF4
    drops an attribute that does not fit the variable's type. The tests compare with both.
    """
    if raw.dtype.kind in "SO":
        return one_text(raw.texts())
    if other := not_numbers(raw.dtype):
        return other
    stored, attributes = raw.values, raw.attributes
    try:
        unpacked, (parts, real) = _unpacker(raw), _axis_of_parts(raw, sibling)
    except InputError as refusal:  # it matters only if the variable is one of ours
        return Other(str(refusal))
    axes = [at for at in range(len(stored.shape)) if at != parts]

    def slab(axis: int, start: int, stop: int) -> Array:
        values = unpacked(stored.slab(axes[axis], start, stop) if axes else stored.read())
        if parts is None:
            return values
        return complex_parts.join(*(np.asarray(values.take(at, parts)) for at in (real, 1 - real)))

    shape = tuple(stored.shape[at] for at in axes)
    names = tuple(stored.dimensions[at] for at in axes)
    units = text_of(attributes.get("units", attributes.get("unit", "")))
    return Numbers(shape, slab, lambda axis: stored.interleaved(axes[axis]), names, units)


def _axis_of_parts(raw: Raw, sibling: Callable[[str], Raw | None]) -> tuple[int | None, int]:
    """Return the axis that holds the parts of complex numbers, if any, and the real one's place."""
    coordinates = text_of(raw.attributes.get("coordinates", "")).split()
    for axis, (name, size) in enumerate(zip(raw.values.dimensions, raw.values.shape, strict=True)):
        bare = re.sub(r"[\W_\d]", "", name.lower())
        order = spelt.groups() if (spelt := re.fullmatch(_NAMED_ORDER, bare)) else ()
        named = 0 if re.fullmatch(_COMPLEX_AXES, bare) else real_place(order)
        labels: list[str] = []
        for each in (name, *coordinates) if size <= 2 else ():
            if (found := sibling(each)) and name in (each, *found.values.dimensions[:1]):
                texts = found.texts()
                texts = [*texts[0]] if len(texts) < size and texts else texts  # one letter each
                if not labels and [text.removesuffix(".0") for text in texts] not in _COUNTING:
                    labels = texts
        real = real_place(labels) if labels else named
        if real is not None and size == 2:
            return axis, real
        spelt_out = any(len(complex_parts.part_named(each)) > 1 for each in labels)
        if size <= 2 and (named is not None or spelt_out):
            held = " and ".join(labels)[:60] or "one part"
            raise InputError(f"split along {name} into {held}, and not into real and imag")
    return None, 0


def _unpacker(raw: Raw) -> Callable[[Array], Array]:
    """Return what turns stored values into those that are meant."""
    dtype = meant = raw.dtype
    if "_Unsigned" in raw.attributes and dtype.kind in "iu":
        if (sign := text_of(raw.attributes["_Unsigned"]).strip().lower()) not in ("true", "false"):
            raise InputError(f"marked _Unsigned = {sign[:20]!r}, which is neither true nor false")
        meant = np.dtype(f"{'u' if sign == 'true' else 'i'}{dtype.itemsize}")
    stated = {name: _numbers(raw, name) for name in (*_COUNTS, *_MARKS) if name in raw.attributes}
    if dtype.kind in "cV" and stated.keys() & _COUNTS.keys() - {"scale_factor"}:
        raise InputError("complex and has an offset or a valid range, which fit only real numbers")
    if (default := _UNWRITTEN.get(dtype.str[1:])) is not None:
        stated.setdefault("_FillValue", np.array([default], dtype))
    scale, offset = stated.pop("scale_factor", None), stated.pop("add_offset", None)
    for name, value in stated.items():  # marks and ranges are in the terms of the stored values
        if dtype.kind == value.dtype.kind == "f" or (meant != dtype and value.dtype.kind in "iu"):
            with np.errstate(over="ignore"):
                stated[name] = value.astype(meant)

    def unpacked(stored: Array) -> Array:
        values = as_numbers(stored) if meant == dtype else stored.astype(meant)
        missing = np.zeros(values.shape, bool)
        for name, value in stated.items():
            if name in _MARKS:
                for mark in value:
                    missing |= (values if np.iscomplexobj(mark) else values.real) == mark
            else:
                missing |= name != "valid_max" and values < value[0]
                missing |= name != "valid_min" and values > value[-1]
        values = values if scale is None else values * np.float64(scale[0])
        values = values if offset is None else values + np.float64(offset[0])
        return np.where(missing, np.nan, values) if missing.any() else np.asarray(values)

    return unpacked


def _numbers(raw: Raw, name: str) -> Array:
    """Return an attribute that must hold numbers."""
    value = as_numbers(np.ravel(raw.attributes[name]))
    if value.dtype.kind in "SUO":
        with suppress(ValueError):
            value = np.array(" ".join(map(text_of, value)).replace(",", " ").split(), float)
    kinds = "iufc" if name in _MARKS else "iuf"
    if value.dtype.kind not in kinds or value.size != _COUNTS.get(name, value.size):
        raise InputError(f"marked {name} = {shown(value.tolist())}, which netCDF does not define")
    return value
