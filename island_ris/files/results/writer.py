"""Write a result file: whole and at once, or record by record."""

import math
import os
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np

from island_ris.files.binary.netcdf import open_dataset
from island_ris.files.disk import NETCDF_LOCK, replacing, writing
from island_ris.files.results.additions import (
    Additions,
    added_variables,
    attributes_of,
    characters,
    missing_value,
)
from island_ris.files.results.format import (
    CHECKSUM,
    COORDINATES,
    FORMAT_NAME,
    FORMAT_VERSION,
    Header,
    Record,
    checksum,
    variables_of,
)
from island_ris.files.results.reader import ResultReader

_SYNC_SECONDS = 1.0
_NAME_LENGTH = 16


def write_results(path: Path, header: Header, records: Iterable[Record] = ()) -> None:
    """Write a new file. Whatever was at `path` stays until the new one is complete."""
    with replacing(path) as temporary:
        _write(temporary, path, header, records, Additions())


def rewrite_results(
    path: Path,
    header: Header,
    records: Callable[[ResultReader], Iterable[Record]] = ResultReader.intact_records,
) -> None:
    """Write a file anew, and keep all that a user added to it.

    `records` gets the old file, and returns the records of the new one. A user's values stay with
    their realization and their labels, and are missing values at those that are new.
    """
    with replacing(path) as temporary, ResultReader(path) as old:
        _write(temporary, path, header, records(old), old.additions(header))


def _write(
    path: Path, shown: Path, header: Header, records: Iterable[Record], additions: Additions
) -> None:
    with NETCDF_LOCK:
        path.write_bytes(_empty_file(header, additions))
    with ResultWriter(path, shown) as writer:
        for record in records:
            writer.append(record | additions.record(int(record["realization"])), flush=False)


def _empty_file(header: Header, additions: Additions) -> bytes:
    """Build the file in memory: the library does not survive a full disk while it defines one."""
    import netCDF4

    kind: Any = additions.format
    dataset = netCDF4.Dataset("header", "w", format=kind, memory=1)
    ours = header.attributes | {"format": FORMAT_NAME, "format_version": np.int32(FORMAT_VERSION)}
    ours["record_variables"] = " ".join(header.variables)
    kept = additions.attributes.get("", {})
    dataset.setncatts(ours | {n: v for n, v in kept.items() if n == "title" or n not in ours})
    dataset.createDimension("realization", None)
    fixed = {}

    def define(name: str, dtype: Any, axes: dict[str, int], attributes: dict[str, Any]) -> None:
        for axis, size in axes.items():
            if axis not in dataset.dimensions:
                dataset.createDimension(axis, size)
        attributes = attributes | additions.attributes.get(name, {})
        fill = attributes.pop("_FillValue", None)
        dataset.createVariable(name, dtype, tuple(axes), fill_value=fill).setncatts(attributes)

    for name, values in header.coordinates.items():
        labels = {"units": "1", "long_name": COORDINATES[name]}
        if name == "design":
            fixed[name] = characters(values, _NAME_LENGTH)
            axes = {name: len(values), "name_length": fixed[name].shape[1]}
            define(name, "S1", axes, labels | {"_Encoding": "utf-8"})
        else:
            fixed[name] = values
            define(name, "i4", {name: len(values)}, labels)
    for name, each in (header.variables | {"checksum": CHECKSUM}).items():
        axes = dict.fromkeys(("realization", *each.dimensions), 0)
        define(name, each.dtype, axes, {"units": each.units, "long_name": each.long_name})
    for name, (dimensions, values, attributes) in additions.variables.items():
        define(name, values.dtype, dict(zip(dimensions, values.shape, strict=True)), attributes)
        if "realization" not in dimensions:
            fixed[name] = values
    dataset.set_auto_maskandscale(False)
    dataset.set_auto_chartostring(False)
    for name, values in fixed.items():
        dataset[name][...] = values
    return bytes(dataset.close())


class ResultWriter:
    """Appends records to an existing file. A record survives any kill once `append` returns."""

    def __init__(self, path: Path, shown: Path | None = None) -> None:
        self._shown = shown or path
        with writing(self._shown), NETCDF_LOCK:
            self._file = os.open(path, os.O_WRONLY | os.O_APPEND)
            self._dataset = dataset = open_dataset(path, "a")
            dataset.set_fill_off()
            dataset.set_auto_scale(False)
            self._ours = variables_of(attributes_of(dataset))
            self.rows = len(dataset.dimensions["realization"])
            growing = {n: v for n, v in dataset.variables.items() if "realization" in v.dimensions}
            sizes = (math.prod(each.shape[1:]) * each.dtype.itemsize for each in growing.values())
            self._record_bytes = sum(size + -size % 4 for size in sizes)
            self._missing = {
                name: np.full(v.shape[1:], missing_value(v.dtype, attributes_of(v)), v.dtype)
                for name, v in added_variables(dataset).items()
                if name in growing
            }
        self._synced = time.monotonic()

    def append(self, record: Record, *, flush: bool = True) -> None:
        """Add a record. A user's variables that it lacks get missing values."""
        values = self._missing | record | {"checksum": np.array(checksum(record, self._ours))}
        with writing(self._shown), NETCDF_LOCK:
            self._reserve()
            for name, value in values.items():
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
        with writing(self._shown), NETCDF_LOCK:
            self._dataset.close()
            os.fsync(self._file)
            os.close(self._file)
