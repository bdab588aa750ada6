"""Write a result file: whole and at once, or record by record."""

import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np

from island_ris.files.disk import replacing, writing
from island_ris.files.netcdf import open_dataset
from island_ris.files.result_format import (
    CHECKSUM,
    COORDINATES,
    FORMAT_NAME,
    FORMAT_VERSION,
    RECORD_VARIABLES,
    Header,
    Record,
    checksum,
)

_SYNC_SECONDS = 1.0


def write_results(path: Path, header: Header, records: Iterable[Record] = ()) -> None:
    """Write a whole file. Whatever was at `path` stays until the new one is complete."""
    with replacing(path) as temporary:
        temporary.write_bytes(_empty_file(header))
        with ResultWriter(temporary, header, shown=path) as writer:
            for record in records:
                writer.append(record, flush=False)


def _empty_file(header: Header) -> bytes:
    """Build the file in memory: the library does not survive a full disk while it defines one."""
    import netCDF4

    dataset = netCDF4.Dataset("header", "w", format="NETCDF3_64BIT_OFFSET", memory=1)
    dataset.setncatts(header.attributes | {"format": FORMAT_NAME, "format_version": FORMAT_VERSION})
    dataset.createDimension("realization", None)
    dataset.createDimension("name_length", 16)
    for name in COORDINATES:
        dataset.createDimension(name, len(header.coordinates[name]))

    def define(name: str, dtype: str, axes: tuple[str, ...], units: str, long_name: str) -> Any:
        variable = dataset.createVariable(name, dtype, axes)
        variable.setncatts({"units": units, "long_name": long_name})
        return variable

    for name, long_name in COORDINATES.items():
        if name == "design":  # classic netCDF holds strings as rows of characters
            define(name, "S1", (name, "name_length"), "1", long_name)._Encoding = "utf-8"
        else:
            define(name, "i4", (name,), "1", long_name)
    for name, each in (RECORD_VARIABLES | {"checksum": CHECKSUM}).items():
        define(name, each.dtype, ("realization", *each.dimensions), each.units, each.long_name)
    for name, values in header.coordinates.items():
        dataset[name][:] = values.astype("U16") if name == "design" else values
    return bytes(dataset.close())


class ResultWriter:
    """Appends records to an existing file. A record survives any kill once `append` returns."""

    def __init__(self, path: Path, header: Header, shown: Path | None = None) -> None:
        self._shown, self._record_bytes = shown or path, header.record_bytes
        with writing(self._shown):
            self._file = os.open(path, os.O_WRONLY | os.O_APPEND)
            self._dataset = open_dataset(path, "a")
        self._dataset.set_fill_off()
        self._dataset.set_auto_scale(False)
        self.rows = len(self._dataset.dimensions["realization"])
        self._synced = time.monotonic()

    def append(self, record: Record, *, flush: bool = True) -> None:
        """Add a record."""
        with writing(self._shown):
            self._reserve()
            for name, value in (record | {"checksum": np.array(checksum(record))}).items():
                self._dataset[name][self.rows] = value
            self.rows += 1
            if flush:
                self._dataset.sync()  # writes the data, and only then the count of records
            if flush and time.monotonic() - self._synced > _SYNC_SECONDS:
                os.fsync(self._file)
                self._synced = time.monotonic()

    def _reserve(self) -> None:
        """Claim the record's space first, so that a full disk fails here and not half-way."""
        size, missing = os.fstat(self._file).st_size, self._record_bytes
        try:
            while missing:
                missing -= os.write(self._file, bytes(missing))
        except OSError:
            os.ftruncate(self._file, size)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with writing(self._shown):
            self._dataset.close()
            os.fsync(self._file)
            os.close(self._file)
