"""Named arrays from `.npz`, `.mat` and `.nc` files. Nothing is ever unpickled."""

import math
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import IO, Any

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.files.netcdf import open_dataset

SUFFIXES = (".npz", ".mat", ".nc")
COMPLEX_AXIS = "complex"
"""netCDF has no complex type, so a last dimension of this name holds the two parts."""


def read_variables(path: Path, wanted: Collection[str] | None) -> dict[str, Any]:
    """Return the `wanted` variables, or all, under lower-case names.

    In a MATLAB file they may also be the fields of one struct.
    """
    suffix = path.suffix.lower()
    if suffix == ".mat":
        from island_ris.files.matlab import read_matlab

        found = _unwrap_struct(read_matlab(path, wanted))
    else:
        found = (_read_npz if suffix == ".npz" else _read_netcdf)(path, wanted)
    variables: dict[str, Any] = {}
    for name, value in found.items():
        # Users keep B beside b, so an exact name wins over one that differs in case.
        if name.lower() not in found or name.islower():
            if name.lower() in variables:
                raise InputError(f"holds {name.lower()} under two spellings; keep one")
            variables[name.lower()] = value
    return variables


def _unwrap_struct(variables: dict[str, Any]) -> dict[str, Any]:
    """Return the level, the top or one struct, that holds most of the wanted variables."""
    top = {name: value for name, value in variables.items() if not isinstance(value, dict)}
    levels = {"the top level": top} | {n: v for n, v in variables.items() if isinstance(v, dict)}
    most = max(map(len, levels.values()))
    fullest = [name for name, level in levels.items() if len(level) == most]
    if most and len(fullest) > 1:
        raise InputError(f"holds a set of variables in each of {' and '.join(fullest)}; keep one")
    return levels[fullest[0]]


def read_npy(name: str, file: IO[bytes]) -> Array:
    """Read one array, looking at its header first."""
    formats = np.lib.format
    old = formats.read_magic(file) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(
        file
    )
    if dtype.hasobject:
        raise InputError(
            f"{name} is a pickled object array, which is never loaded because it can run code; "
            "save it as a plain numeric array"
        )
    limits.require_memory(math.prod(shape) * max(16, dtype.itemsize), f"{name}, of shape {shape},")
    file.seek(0)
    return formats.read_array(file, allow_pickle=False)


def _read_npz(path: Path, wanted: Collection[str] | None) -> dict[str, Any]:
    variables = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            if wanted is None or name.lower() in wanted:
                with archive.open(member) as file:
                    variables[name] = read_npy(name, file)
    return variables


def _read_netcdf(path: Path, wanted: Collection[str] | None) -> dict[str, Any]:
    with open_dataset(path) as dataset:
        if dataset.data_model.startswith("NETCDF3"):
            _require_whole(path, dataset)
        dataset.set_auto_mask(True)  # so that a value never written becomes NaN and is refused
        variables = {}
        for name, variable in dataset.variables.items():
            if wanted is None or name.lower() in wanted:
                limits.require_memory(16 * variable.size, f"{name}, of shape {variable.shape},")
                variables[name] = _netcdf_numbers(variable)
        return variables


def _require_whole(path: Path, dataset: Any) -> None:
    """Refuse a cut-off classic file, whose missing part the library would read as zeros."""
    from scipy.io import netcdf_file

    needed = sum(each.size * each.dtype.itemsize for each in dataset.variables.values())
    limits.require_memory(needed, "reading it")
    if path.stat().st_size < needed:
        raise ValueError("it is shorter than its variables")
    if dataset.data_model != "NETCDF3_64BIT_DATA":
        netcdf_file(path, mmap=False).close()  # this reader fails on every missing byte


def _netcdf_numbers(variable: Any) -> Any:
    values = variable[...]
    if np.ma.is_masked(values):
        values = np.ma.filled(values.astype(float), np.nan)
    values = np.asarray(values)
    if values.dtype.names and len(values.dtype.names) == 2:
        return values[values.dtype.names[0]] + 1j * values[values.dtype.names[1]]
    if variable.dimensions[-1:] == (COMPLEX_AXIS,) and values.shape[-1] == 2:
        return values[..., 0] + 1j * values[..., 1]
    return values
