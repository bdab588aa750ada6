"""Read a result file, finished or not, in bounded memory."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError, about
from island_ris.files.binary.netcdf import open_dataset
from island_ris.files.disk import NETCDF_LOCK
from island_ris.files.reading import reading
from island_ris.files.results.additions import Additions, attributes_of
from island_ris.files.results.format import (
    FORMAT_NAME,
    FORMAT_VERSION,
    Header,
    Record,
    axes_of,
    checksum,
    upgraded,
    variables_of,
)

_EXPECTED = "an island_ris result file"
_BLOCK_BYTES = 2**20


class ResultReader:
    """An open result file. `indices` holds the realization in each row, and `intact` its health."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with reading(path, _EXPECTED), NETCDF_LOCK:
            self._dataset = dataset = open_dataset(path)
            attributes = attributes_of(dataset)
            if attributes.get("format") != FORMAT_NAME:
                raise InputError(f"is a netCDF file, but not {_EXPECTED}")
            if (version := attributes["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"has format version {version}, and this release reads up to "
                    f"{FORMAT_VERSION}; upgrade island_ris"
                )
            self._variables = variables_of(attributes)
            coordinates = {name: dataset[name][:] for name in axes_of(self._variables)}
            self.header = Header(coordinates, attributes)
            self._cached: tuple[range, Record] = range(0), {}
            rows = len(dataset.dimensions["realization"])
            if rows * self.header.record_bytes > 1000 * path.stat().st_size + 2**30:
                raise InputError(f"claims {rows:,} realizations, far more than its size allows")
            self.indices: Array = dataset["realization"][:rows]
            found = (checksum(record, self._variables) for record in self.records(range(rows)))
            self.intact: Array = np.fromiter(found, np.int32, rows) == dataset["checksum"][:rows]
            # Another program may have saved it as HDF5, or with no room for more records.
            self.appendable: bool = (
                dataset.data_model.startswith("NETCDF3")
                and dataset.dimensions["realization"].isunlimited()
            )

    def require_intact(self) -> None:
        """Refuse a file with damaged records."""
        if damaged := int((~self.intact).sum()):
            raise InputError(
                f"{self.path}: {damaged} of its {len(self.intact)} realizations are damaged or "
                "cut off; run the study again with --resume to recompute them"
            )

    def ordered_rows(self) -> Array:
        """Return the intact rows in the order of their realizations."""
        rows = np.flatnonzero(self.intact)
        return rows[np.argsort(self.indices[rows], kind="stable")]

    def record(self, row: int) -> Record:
        """Return one record. Nearby rows are read along with it, which makes a scan fast."""
        if row not in self._cached[0]:
            size = max(1, _BLOCK_BYTES // self.header.record_bytes)
            start = max(0, row - size // 4)
            rows = range(start, min(start + size, len(self.indices)))
            with NETCDF_LOCK:
                block = {name: self._dataset[name][start : rows.stop] for name in self._variables}
            self._cached = rows, upgraded(block)
        rows, block = self._cached
        return {name: values[row - rows.start] for name, values in block.items()}

    def records(self, rows: Iterable[int]) -> Iterator[Record]:
        """Yield the records in these rows."""
        return (self.record(int(row)) for row in rows)

    def intact_records(self) -> Iterator[Record]:
        """Yield the intact records in the order of their realizations."""
        return self.records(self.ordered_rows())

    def additions(self, header: Header) -> Additions:
        """Return what a user added, laid out for a file with this header."""
        rows = {int(self.indices[row]): int(row) for row in self.ordered_rows()}
        with about(self.path), NETCDF_LOCK:
            return Additions.read(self._dataset, self.header, header, rows)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with NETCDF_LOCK:
            self._dataset.close()
