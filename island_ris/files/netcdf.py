"""The one place that opens netCDF files, so that only ranks that need the library load it."""

from pathlib import Path
from typing import Any, Literal


def open_dataset(path: Path, mode: Literal["r", "w", "a"] = "r", *, classic: bool = True) -> Any:
    """Return a `netCDF4.Dataset` that gives plain arrays. `classic` is the format of a new one."""
    import netCDF4

    # An absolute path cannot be mistaken for a URL.
    dataset = netCDF4.Dataset(
        path.absolute(), mode, format="NETCDF3_64BIT_OFFSET" if classic else "NETCDF4"
    )
    dataset.set_auto_mask(False)
    return dataset
