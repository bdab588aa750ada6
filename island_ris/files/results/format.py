"""The variables of a result file.

It is classic netCDF, which unlike the HDF5-based kind survives a kill at any moment and can be
read while it grows. Each realization is one record, with a checksum, because the library reads
the missing part of a truncated file as zeros.
"""

import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from island_ris.arrays import Array

FORMAT_NAME = "island_ris results"
FORMAT_VERSION = 2

Record = dict[str, Array]
"""One realization's value of every variable in `RECORD_VARIABLES`, the checksum aside."""


class Variable(NamedTuple):
    """A variable's dimensions after `realization`, its type, units and long name."""

    dimensions: tuple[str, ...]
    dtype: str
    units: str
    long_name: str


_SEARCH = ("design", "generation")
_ISLANDS = ("design", "island", "island_generation")
RECORD_VARIABLES = {
    "realization": Variable((), "i4", "1", "index of the channel realization"),
    "sum_throughput": Variable(("design",), "f8", "Mbit/s", "weighted sum throughput"),
    "objective": Variable(("design",), "f8", "Mbit/s", "value of the objective"),
    "evaluations": Variable(("design",), "i4", "1", "evaluations on all islands; a gradient is 3"),
    "user_throughput": Variable(("design", "user"), "f8", "Mbit/s", "throughput of each user"),
    "phases": Variable(("design", "element"), "f8", "rad", "phase shift of each element"),
    "powers": Variable(("design", "user"), "f8", "1", "share of the full data power"),
    "convergence": Variable(_SEARCH, "f8", "Mbit/s", "best value so far, to the search tolerance"),
    "convergence_evaluations": Variable(_SEARCH, "i4", "1", "evaluations so far on all islands"),
    "island_best": Variable(_ISLANDS, "f4", "Mbit/s", "best value on the island"),
    "island_lambda": Variable(_ISLANDS, "f4", "1", "probability of DE/pbest/1"),
    "island_scale": Variable(_ISLANDS, "f4", "1", "mean of the memories M_F"),
    "island_rate": Variable(_ISLANDS, "f4", "1", "mean of the memories M_CR"),
    "island_migrants": Variable(_ISLANDS, "f4", "1", "migrants accepted so far"),
}
CHECKSUM = Variable((), "i4", "1", "CRC-32 of the record, without its top bit")
COORDINATES = {
    "design": "name of the phase shift design",
    "user": "index of the user",
    "element": "index of the element, surface by surface and row by row",
    "generation": "generation of the search",
    "island": "index of the island on the ring",
    "island_generation": "generation at which the islands are recorded",
}


@dataclass(frozen=True)
class Header:
    """All that a result file holds apart from its records."""

    coordinates: dict[str, Array]
    attributes: dict[str, Any]

    def shape(self, name: str) -> tuple[int, ...]:
        """Return the shape of a variable in one record."""
        return tuple(len(self.coordinates[axis]) for axis in RECORD_VARIABLES[name].dimensions)

    @property
    def record_bytes(self) -> int:
        """The size of one record on the disk."""
        sizes = (int(np.prod(self.shape(n))) * int(v.dtype[1]) for n, v in RECORD_VARIABLES.items())
        return sum(sizes) + 4


def variables_of(version: int) -> dict[str, Variable]:
    """Return the variables that a format version stores."""
    absent = ("objective", "powers") if version < 2 else ()
    return {name: each for name, each in RECORD_VARIABLES.items() if name not in absent}


def upgraded(stored: Record) -> Record:
    """Complete records of any version. Version 1 knows only full power and the sum."""
    full = np.ones_like(stored["user_throughput"])
    return {"objective": stored["sum_throughput"], "powers": full} | stored


def checksum(record: Record, version: int = FORMAT_VERSION) -> int:
    """Return the checksum of a record. It is the same on every platform."""
    crc = 0
    for name, variable in variables_of(version).items():
        crc = zlib.crc32(np.asarray(record[name], ">" + variable.dtype).tobytes(), crc)
    return crc & 0x7FFFFFFF
