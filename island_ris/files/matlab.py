"""MATLAB files of every version as plain values.

A struct becomes a dict, a cell array a list, and a sparse matrix a dense one. Numbers keep the
shape that MATLAB shows.
"""

import math
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from island_ris import limits
from island_ris.errors import InputError
from island_ris.files.mat_headers import inspect_elements

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_DEEPEST = 4  # of nested structs and cells; deeper values are nothing of ours


def read_matlab(path: Path, wanted: Collection[str] | None) -> dict[str, Any]:
    """Return the variables with these names in any case, or all, and every single struct."""
    with path.open("rb") as file:
        start = file.read(520)
    if start.startswith((b"# Created by Octave", b"Octave-1-", HDF5_MAGIC)):
        raise InputError(
            "is in one of Octave's own formats, or plain HDF5; save it with `save -v7`"
        )
    return _read_hdf5(path, wanted) if start[512:] == HDF5_MAGIC else _read_classic(path, wanted)


def _is_wanted(name: str, wanted: Collection[str] | None) -> bool:
    return wanted is None or name.lower() in wanted


def _require_room(name: str, shape: tuple[int, ...]) -> None:
    limits.require_memory(16 * math.prod(shape), f"{name}, of shape {shape},")


def _dense(name: str, matrix: Any) -> Any:
    _require_room(name, matrix.shape)
    matrix = matrix.tocsc()
    matrix.check_format(full_check=True)  # bad indices would be written out of bounds
    return matrix.toarray()


def _read_classic(path: Path, wanted: Collection[str] | None) -> dict[str, Any]:
    inspect_elements(path)
    listed = [
        (name, shape)
        for name, shape, kind in io.whosmat(path)
        if kind == "struct" or _is_wanted(name, wanted)
    ]
    for name, shape in listed:
        _require_room(name, shape)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loaded = io.loadmat(path, variable_names=[name for name, _ in listed])

    def plain(name: str, value: Any, depth: int) -> Any:
        if sparse.issparse(value):
            return _dense(name, value)
        if depth > _DEEPEST or not isinstance(value, np.ndarray):
            return None
        if value.dtype.names and value.size == 1:
            fields = [field for field in value.dtype.names if _is_wanted(field, wanted)]
            return {field: plain(field, value[field].item(), depth + 1) for field in fields}
        if value.dtype == object:
            return _cells(name, value.shape, [plain(name, cell, depth + 1) for cell in value.flat])
        return value

    return {name: plain(name, loaded[name], 0) for name, _ in listed}


def _cells(name: str, shape: tuple[int, ...], cells: list[Any]) -> list[Any]:
    if len(cells) != max(shape):
        raise InputError(f"{name} is a cell array of shape {shape}; expected one row or column")
    return cells


def _read_hdf5(path: Path, wanted: Collection[str] | None) -> dict[str, Any]:
    """Read version 7.3, where HDF5 lists the axes of every array backwards."""
    import h5py

    def numbers(name: str, dataset: Any) -> Any:
        if dataset.is_virtual or dataset.external:
            raise InputError(f"{name} points into another file; expected its numbers")
        _require_room(name, dataset.shape[::-1])
        array = np.asarray(dataset[()])
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    def members(group: Any, depth: int) -> dict[str, Any]:
        own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
        return {
            name: plain(name, group[name], depth)
            for name in own
            if _is_wanted(name, wanted) or (not depth and kind(group[name]) == "struct")
            if not name.startswith("#")
        }

    def kind(node: Any) -> str:
        return bytes(np.bytes_(node.attrs.get("MATLAB_class", b""))).decode()

    def plain(name: str, node: Any, depth: int) -> Any:
        if depth > _DEEPEST:
            return None
        if "MATLAB_sparse" in node.attrs:
            starts = numbers(name, node["jc"])
            shape = (int(node.attrs["MATLAB_sparse"]), len(starts) - 1)
            _require_room(name, shape)
            if "data" not in node:
                return np.zeros(shape)
            parts = numbers(name, node["data"]), numbers(name, node["ir"]), starts
            return _dense(name, sparse.csc_array(parts, shape))
        if isinstance(node, h5py.Group):
            return members(node, depth + 1)
        if node.attrs.get("MATLAB_empty"):
            return np.empty(0)
        if kind(node) == "char":
            return "text"
        if "MATLAB_object_decode" in node.attrs:  # a table, say, whose numbers are mere handles
            return object()
        array = numbers(name, node).T
        if array.dtype != object:
            return array
        cells = [plain(name, node.file[reference], depth + 1) for reference in array.flat]
        return _cells(name, array.shape, cells)

    with h5py.File(path, "r") as file:
        return members(file, 0)
