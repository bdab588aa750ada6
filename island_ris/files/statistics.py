"""Channel statistics in `.npz`, `.mat` and `.nc` files."""

import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np

from island_ris import limits
from island_ris.channel import checks
from island_ris.channel.statistics import PER_LINK, REQUIRED, VARIABLES, ChannelStatistics
from island_ris.errors import InputError
from island_ris.files.disk import make_folder, replacing, require_writable
from island_ris.files.netcdf import open_dataset
from island_ris.files.reading import reading
from island_ris.files.variables import COMPLEX_AXIS, SUFFIXES, read_variables

FORMAT_VERSION = 1
_VERSION_NAME = "island_ris_statistics_version"
_LARGEST_MAT_VARIABLE = 2**31
_NETCDF = {  # dimensions, units and long name
    "beta": (("ap", "user"), "1", "direct power gain"),
    "ap_correlation": (("ap", "row", "column"), "1", "AP-RIS correlation matrix, with its gain"),
    "user_correlation": (
        ("user", "row", "column"),
        "1",
        "RIS-user correlation matrix, with its gain",
    ),
    "correlation": (("row", "column"), "1", "correlation matrix of all links"),
    "ap_gain": (("ap",), "1", "factor of the correlation matrix for each AP"),
    "user_gain": (("user",), "1", "factor of the correlation matrix for each user"),
    "pilot": (("user",), "1", "pilot label"),
    "weights": (("user",), "1", "weight in the sum throughput"),
    "pilot_snr": ((), "1", "pilot power over noise power"),
    "uplink_snr": ((), "1", "data power over noise power"),
    "pilot_length": ((), "1", "pilot symbols in a coherence interval"),
    "coherence_length": ((), "1", "symbols in a coherence interval"),
    "bandwidth_mhz": ((), "MHz", "bandwidth"),
    _VERSION_NAME: ((), "1", "version of the file format"),
}


def load_statistics(path: str | os.PathLike[str]) -> ChannelStatistics:
    """Read channel statistics from a `.npz`, `.nc` or `.mat` (v5, v7, v7.3) file.

    The variables are named as the arguments of `ChannelStatistics`; others are ignored.

    Raises:
        InputError: If the file cannot be read, or its values do not fit the model.
    """
    path = Path(path)
    with reading(path, f"a {path.suffix} file of statistics"):
        _require_suffix(path.suffix)
        variables = read_variables(path, {*VARIABLES, _VERSION_NAME})
        version = checks.positive(_VERSION_NAME, variables.pop(_VERSION_NAME, 1))
        if version > FORMAT_VERSION:
            raise InputError(f"has format version {version:g}; upgrade island_ris to read it")
        if missing := [name for name in REQUIRED if name not in variables]:
            found = ", ".join(variables) or "none of the statistics"
            raise InputError(f"lacks {', '.join(missing)}; found {found}")
        for name in set(PER_LINK) & variables.keys():
            if isinstance(variables[name], list):
                variables[name] = checks.Matrices(variables[name])
        return ChannelStatistics(**variables)


def fingerprint(path: Path) -> str:
    """Return a short digest of a file, by which a resumed study notices a changed input."""
    with reading(path, "a file of statistics"), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def save_statistics(stats: ChannelStatistics, path: str | os.PathLike[str]) -> None:
    """Write statistics to a `.npz`, `.nc` or `.mat` file, replacing any that is there.

    In a `.mat` file, stacks are N×N×M and pilots count from 1.
    """
    path = Path(path)
    _require_suffix(path.suffix, f"{path}: ")
    require_writable(path)
    variables, suffix = _variables(stats), path.suffix.lower()
    make_folder(path)
    with replacing(path) as temporary:
        {".npz": _write_npz, ".mat": _write_matlab, ".nc": _write_netcdf}[suffix](
            temporary, variables
        )


def _require_suffix(suffix: str, prefix: str = "") -> None:
    if suffix.lower() not in SUFFIXES:
        raise InputError(f"{prefix}has the ending {suffix!r}; expected {', '.join(SUFFIXES)}")


def _variables(stats: ChannelStatistics) -> dict[str, Any]:
    variables = {name: getattr(stats, name) for name in (*REQUIRED, "weights")}
    variables[_VERSION_NAME] = FORMAT_VERSION
    ap, user = stats.ap_side, stats.user_side
    if ap.shared and np.array_equal(ap.shapes, user.shapes):
        matrix = ap.layout.expand(ap.shapes[0])
        return variables | {"correlation": matrix, "ap_gain": ap.gain, "user_gain": user.gain}
    limits.require_memory(32 * (stats.aps + stats.users) * stats.elements**2, "the dense matrices")
    return variables | {name: getattr(stats, name) for name in PER_LINK}


def _write_npz(path: Path, variables: dict[str, Any]) -> None:
    with path.open("wb") as file:
        np.savez(file, **variables)


def _write_matlab(path: Path, variables: dict[str, Any]) -> None:
    from scipy.io import savemat

    arrays = {name: np.asarray(value) * 1.0 for name, value in variables.items()}
    arrays["pilot"] = arrays["pilot"] - arrays["pilot"].min() + 1
    for name in arrays.keys() & set(PER_LINK):
        if arrays[name].nbytes >= _LARGEST_MAT_VARIABLE:
            raise InputError(f"{name} is past the 2 GB of a .mat variable; use .nc or .npz")
        arrays[name] = np.moveaxis(arrays[name], 0, 2)
    savemat(path, arrays, appendmat=False, oned_as="column")


def _write_netcdf(path: Path, variables: dict[str, Any]) -> None:
    with open_dataset(path, "w", classic=False) as dataset:
        for name, value in variables.items():
            (axes, units, long_name), array = _NETCDF[name], np.asarray(value)
            if np.iscomplexobj(array):
                axes, array = (*axes, COMPLEX_AXIS), np.stack([array.real, array.imag], axis=-1)
            for axis, size in zip(axes, array.shape, strict=True):
                if axis not in dataset.dimensions:
                    dataset.createDimension(axis, size)
            variable = dataset.createVariable(name, array.dtype, axes, fletcher32=bool(axes))
            variable.setncatts({"units": units, "long_name": long_name})
            variable[...] = array
