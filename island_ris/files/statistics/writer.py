"""One realization's statistics as the arrays of a `.npz`, `.mat` or `.nc` file."""

from collections.abc import Set
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.readings import ORDERS
from island_ris.channel.statistics import PER_LINK, REQUIRED, SHARED, ChannelStatistics
from island_ris.errors import InputError
from island_ris.files.binary.netcdf import COMPLEX_AXIS, write_netcdf4
from island_ris.files.statistics.dimensions import dimension_names
from island_ris.files.statistics.reader import VERSION_NAME

_IN_VERSION_1 = {*REQUIRED, *PER_LINK, *SHARED, "weights", "downlink_snr", "noise_dbm"}
"""A release that knows no downlink and no watts passes over the last two, and loses nothing."""
_LARGEST_MAT_VARIABLE = 2**31
_LONG_NAMES = {
    "surfaces": "number of surfaces",
    "beta": "direct power gain",
    "antennas": "antennas of each AP",
    "direct_correlation": "correlation matrix of a direct link, with its gain",
    "direct_los": "line of sight of a direct link",
    "ap_correlation": "AP-RIS correlation matrix, with its gain",
    "user_correlation": "RIS-user correlation matrix, with its gain",
    "correlation": "correlation matrix of all links",
    "ap_gain": "factor of the correlation matrix for each AP",
    "user_gain": "factor of the correlation matrix for each user",
    "antenna_correlation": "AP-RIS correlation matrix at the antennas",
    "ap_los": "AP-RIS line of sight at the elements",
    "antenna_los": "AP-RIS line of sight at the antennas",
    "user_los": "RIS-user line of sight",
    "surface_noise": "covariance of the interference at the elements, over a receiver's noise",
    "behind": "1 where a user is behind a surface",
    "noise_dbm": "noise power of a receiver",
    "pilot": "pilot label",
    "serving": "1 where an AP serves a user",
    "downlink_snr": "an AP's whole power over a user's noise power",
    "weights": "weight in the sum throughput",
    "pilot_snr": "pilot power over noise power",
    "uplink_snr": "data power over noise power",
    "pilot_length": "pilot symbols in a coherence interval",
    "coherence_length": "symbols in a coherence interval",
    "bandwidth_mhz": "bandwidth",
    VERSION_NAME: "version of the file format",
}


def write_statistics(stats: ChannelStatistics, path: Path, suffix: str) -> None:
    """Write the oldest version of the format that can hold these statistics."""
    variables = stats.variables() | {"weights": stats.weights}
    in_doubt = variables.pop("axis_order", None) is not None
    variables[VERSION_NAME] = _oldest_version(stats.surfaces, variables.keys())
    plain = variables[VERSION_NAME] == 1
    if not stats.surfaces:
        variables["surfaces"] = 0  # so that variables which are added later raise no doubt
    arrays = {name: np.asarray(value) for name, value in variables.items()}
    if suffix == ".nc":
        write_netcdf4(path, partial(_fill_netcdf, arrays))
        return
    if suffix == ".mat":
        arrays = {name: _for_matlab(name, array) for name, array in arrays.items()}
    if in_doubt and (not plain or any(_symmetric(arrays.get(name)) for name in PER_LINK)):
        arrays["axis_order"] = np.asarray("matlab" if suffix == ".mat" else "numpy")
    if suffix == ".mat":
        from scipy.io import savemat

        savemat(path, arrays, appendmat=False, oned_as="column")
    else:
        with path.open("wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]


def _oldest_version(surfaces: int, names: Set[str]) -> int:
    """Readers pass over names that they do not know, so only the version can stop an old one."""
    if names & {"surface_noise", "behind"}:
        return 4
    if surfaces == 0 or "serving" in names:
        return 3
    return 1 if surfaces == 1 and names <= _IN_VERSION_1 else 2


def _symmetric(stack: Array | None) -> bool:
    """Whether a stack may be Hermitian along either pair of axes, which then tell no order."""
    if stack is None or len(set(stack.shape)) > 1:
        return False
    return bool(abs(abs(stack) - abs(stack.T)).max() <= 1e-4 * abs(stack).max())


def _for_matlab(name: str, array: Array) -> Array:
    if array.nbytes >= _LARGEST_MAT_VARIABLE:
        raise InputError(f"{name} is past the 2 GB of a .mat variable; use .nc or .npz")
    if name == "pilot":
        exact = int(array.max()) - int(array.min()) < 2**53 - 1
        array = 1 + (array - array.min() if exact else np.unique(array, return_inverse=True)[1])
    if name in ORDERS:
        ours, theirs = ORDERS[name]
        ours = ours[len(ours) - array.ndim :]
        array = array.transpose(sorted(range(array.ndim), key=lambda at: theirs.index(ours[at])))
    return np.asarray(array * 1.0)


def _fill_netcdf(arrays: dict[str, Array], dataset: Any) -> None:
    for name, array in arrays.items():
        axes = dimension_names(name, array.ndim)
        if array.dtype == bool:  # which netCDF lacks
            array = array.astype(np.int8)
        if np.iscomplexobj(array):
            axes, array = (*axes, COMPLEX_AXIS), np.stack([array.real, array.imag], axis=-1)
        for axis, size in zip(axes, array.shape, strict=True):
            if axis not in dataset.dimensions:
                dataset.createDimension(axis, size)
        variable = dataset.createVariable(name, array.dtype, axes, fletcher32=bool(axes))
        units = {"bandwidth_mhz": "MHz", "noise_dbm": "dBm"}.get(name, "1")
        variable.setncatts({"units": units, "long_name": _LONG_NAMES[name]})
        variable[...] = array
