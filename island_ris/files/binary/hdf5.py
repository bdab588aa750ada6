"""The variables of the formats that rest on HDF5: MATLAB's version 7.3, and netCDF-4."""

import math
from collections import ChainMap
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from typing import IO, Any

import h5py
import numpy as np

from island_ris.arrays import Array
from island_ris.channel.statistics import WORDS
from island_ris.files.binary.complex_parts import as_numbers, not_numbers
from island_ris.files.binary.matlab import MATLAB_OBJECT, dense
from island_ris.files.binary.netcdf import Raw, decoded, is_coordinate, text_of
from island_ris.files.binary.stored import Cells, Numbers, Other, Stored, Struct, span, whole
from island_ris.limits import LONGEST_TEXT

_MERE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_NAMESAKE = "_nc4_non_coord_"  # netCDF's prefix for a variable with the name of a dimension
_REFERENCES_AT_ONCE = 4096  # up to so many are read in one call and kept, and more one by one


def open_hdf5(file: IO[bytes], stack: ExitStack) -> Any:
    """Open a file that nobody is writing. Given a Python file, HDF5 needs no lock of its own."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        fcntl.flock(file, fcntl.LOCK_UN)
    except BlockingIOError:
        raise
    except (ImportError, OSError):
        pass  # this system has no such locks
    return stack.enter_context(h5py.File(file, "r"))


def _members(group: Any) -> list[str]:
    """List what a group holds itself. A link is not followed, as it may lead to any file."""
    names = (name for name in group if isinstance(name, str) and not name.startswith("#"))
    return [name for name in names if isinstance(group.get(name, getlink=True), h5py.HardLink)]


def _unreadable(node: Any) -> Other | None:
    if not isinstance(node, h5py.Dataset) or node.shape is None:
        return Other("empty")
    if node.is_virtual or node.external:
        return Other("a pointer into another file")
    options = node.id.get_create_plist()
    for code, *_ in map(options.get_filter, range(options.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            return Other(f"compressed by HDF5 filter {code}, which is not supported, unlike zlib")
    return None


def _interleaved(dataset: Any, axis: int) -> int:
    chunks = dataset.chunks or (1, *dataset.shape[1:])
    return int(chunks[axis])


def matlab_fields(group: Any) -> Struct:
    """List the variables of a version 7.3 file, or the fields of a struct in it."""
    return {name: partial(_matlab_value, group, name) for name in _members(group)}


def _matlab_value(group: Any, key: Any) -> Stored:
    node = group[key]
    kind = text_of(node.attrs.get("MATLAB_class", ""))
    if "MATLAB_object_decode" in node.attrs or kind == "function_handle":
        return MATLAB_OBJECT
    if isinstance(node, h5py.Group):
        return _sparse(node) if "MATLAB_sparse" in node.attrs else _structs(node)
    if other := _unreadable(node):
        return other
    if np.any(node.attrs.get("MATLAB_empty", 0)):
        return "" if kind == "char" else whole((0, 0), lambda: np.empty(0))
    if h5py.check_ref_dtype(node.dtype):
        return Cells(node.shape[::-1], _referred(node))
    if other := not_numbers(node.dtype):
        return other
    if kind == "char":
        codes = np.ravel(node[()]).tolist() if node.size <= LONGEST_TEXT else []
        return "".join(chr(code) if code in range(0xD800) else "?" for code in codes)
    last = node.ndim - 1  # HDF5 lists the axes backwards

    def slab(axis: int, start: int, stop: int) -> Array:
        return as_numbers(np.asarray(node[span(node.ndim, last - axis, start, stop)])).T

    return Numbers(node.shape[::-1], slab, lambda axis: _interleaved(node, last - axis))


def _referred(references: Any) -> Callable[[int], Stored]:
    """Return the reader of a cell array's entries, which lie elsewhere in the file."""
    flat = cache(lambda: np.ravel(references[()]))

    def at(index: int) -> Stored:
        if references.size > _REFERENCES_AT_ONCE:
            place = tuple(map(int, np.unravel_index(index, references.shape)))
            return _matlab_value(references.file, references[place])
        return _matlab_value(references.file, flat()[index])

    return at


def _structs(group: Any) -> Stored:
    """In an array of structs, each field is an array of references that has no class."""
    names = _members(group)
    first = group[names[0]] if names else group
    if _unreadable(first) or "MATLAB_class" in first.attrs or not h5py.check_ref_dtype(first.dtype):
        return matlab_fields(group)
    if any(_unreadable(group[name]) or group[name].shape != first.shape for name in names):
        return Other("an array of structs with uneven fields")
    fields = {name: _referred(group[name]) for name in names}

    def entry(index: int) -> Struct:
        return {name: partial(at, index) for name, at in fields.items()}

    return entry(0) if first.size == 1 else Cells(first.shape[::-1], entry)


def _sparse(group: Any) -> Stored:
    parts = {name: group[name] for name in _members(group) if name in ("ir", "jc", "data")}
    for part in parts.values():
        if other := _unreadable(part):
            return other
    shape = int(np.ravel(group.attrs["MATLAB_sparse"])[0]), parts["jc"].size - 1

    def read() -> Array:
        if "data" not in parts:
            return np.zeros(shape)
        if max(part.size for part in parts.values()) > 2 * math.prod(shape) + 2**20:
            raise ValueError("a sparse matrix has more entries than its shape")
        return dense(shape, parts["ir"][()], parts["jc"][()], as_numbers(parts["data"][()]))

    return whole(shape, read)


def netcdf_fields(group: Any) -> Struct:
    """List the variables of a netCDF-4 file, or of a group in it."""
    variables: dict[str, Callable[[], Stored]] = {
        name: partial(text_of, group.attrs[name]) for name in WORDS if name in group.attrs
    }
    for name in _members(group):
        node = group[name]
        labels = "CLASS" in node.attrs and is_coordinate(name, (name,))
        if not (labels or _mere_dimension(node)):
            variables[name.removeprefix(_NAMESAKE)] = partial(_netcdf_value, group, name)
    return variables


def _mere_dimension(node: Any) -> bool:
    return text_of(node.attrs.get("NAME", "")).startswith(_MERE_DIMENSION)


def _netcdf_value(group: Any, name: str) -> Stored:
    node = group[name]
    if isinstance(node, h5py.Group):
        return netcdf_fields(node)
    if isinstance(raw := _raw(node), Other):
        return raw

    def sibling(name: str) -> Raw | None:
        """Find a variable beside this one, or the scale of one of its dimensions."""
        scales = (each for each in _scales(node) if each and _base_name(each) == name)
        found = next(scales, None) or (group[name] if name in _members(group) else None)
        return raw if isinstance(raw := _raw(found), Raw) and not _mere_dimension(found) else None

    return decoded(raw, sibling)


def _raw(node: Any) -> Raw | Other:
    if other := _unreadable(node):
        return other
    try:
        dtype, attributes = node.dtype, ChainMap({}, node.attrs)
    except TypeError:
        return Other("of a type that NumPy lacks")
    if dtype.kind == "O" and not h5py.check_string_dtype(dtype):
        return Other("an array of lists or references")
    # What was never written reads as the fill value. 0, 1 and any byte could be data as well.
    numeric = dtype.kind in "iuf"
    if numeric and dtype.itemsize > 1 and node.fillvalue not in (0, 1):
        attributes.setdefault("_FillValue", node.fillvalue)
    marks = np.ravel(attributes.get("_FillValue", ())) if numeric else ()
    marked = numeric and (np.isnan(node.fillvalue) or node.fillvalue in list(marks))
    if not (marked or dtype.kind in "SO" or _all_written(node)):
        return Other("not written in full")

    def slab(axis: int, start: int, stop: int) -> Array:
        return np.asarray(node[span(node.ndim, axis, start, stop)], dtype)

    scales = enumerate(_scales(node))
    names = tuple(_base_name(each) if each else node.dims[at].label for at, each in scales)
    return Raw(Numbers(node.shape, slab, partial(_interleaved, node), names), dtype, attributes)


def _all_written(node: Any) -> bool:
    if not node.chunks:
        return bool(node.id.get_storage_size() or not node.size)
    counts = (-(-size // chunk) for size, chunk in zip(node.shape, node.chunks, strict=True))
    return bool(node.id.get_num_chunks() >= math.prod(counts))


def _scales(node: Any) -> list[Any]:
    """Return the dataset that stands for each dimension, or None."""
    return [axis[0] if "DIMENSION_LIST" in node.attrs and len(axis) else None for axis in node.dims]


def _base_name(node: Any) -> str:
    return str(node.name or "").rpartition("/")[2]
