"""The variables of a result file.

It is classic netCDF, which unlike the HDF5-based kind survives a kill at any moment and can be
read while it grows. Each realization is one record, with a checksum, because the library reads
the missing part of a truncated file as zeros.

A file holds only the variables that apply to it, and lists them in `record_variables`. So a new one
needs no new version: add it to `RECORD_VARIABLES`, and its value in earlier files to `upgraded`.
"""

import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError

FORMAT_NAME = "island_ris results"
FORMAT_VERSION = 4

Record = dict[str, Array]
"""One realization's value of every variable that its file holds, the checksum aside."""


class Variable(NamedTuple):
    """A variable's dimensions after `realization`, its type, units and long name."""

    dimensions: tuple[str, ...]
    dtype: str
    units: str
    long_name: str
    designed: bool = False
    """Whether it is part of a design, and so held only if the hardware or the link has it."""


_SEARCH = ("design", "generation")
_ISLANDS = ("design", "island", "island_generation")
RECORD_VARIABLES = {
    "realization": Variable((), "i4", "1", "index of the channel realization"),
    "sum_throughput": Variable(("design",), "f8", "Mbit/s", "weighted sum throughput"),
    "objective": Variable(("design",), "f8", "Mbit/s", "value of the objective"),
    "evaluations": Variable(("design",), "i4", "1", "evaluations on all islands; a gradient is 3"),
    "user_throughput": Variable(("design", "user"), "f8", "Mbit/s", "throughput of each user"),
    "user_throughput_error": Variable(
        ("design", "user"), "f8", "Mbit/s", "standard error of sampling; 0 for a closed form"
    ),
    "phases": Variable(("design", "element"), "f8", "rad", "phase shift of each element", True),
    "transmission_phases": Variable(
        ("design", "element"), "f8", "rad", "phase shift toward the back of a STAR surface", True
    ),
    "splits": Variable(("design", "element"), "f8", "1", "share of the power reflected", True),
    "gains": Variable(("design", "surface"), "f8", "1", "power gain of each active surface", True),
    "surface_output_mw": Variable(
        ("design", "surface"),
        "f8",
        "mW",
        "output in the pilots or the data, whichever is more",
        True,
    ),
    "power_w": Variable(("design",), "f8", "W", "power that the network consumes"),
    "energy_efficiency": Variable(("design",), "f8", "Mbit/J", "unweighted sum over that power"),
    "powers": Variable(("design", "user"), "f8", "1", "share of the full data power", True),
    "ap_powers": Variable(
        ("design", "ap", "user"), "f8", "1", "user's share of the AP's power", True
    ),
    "convergence": Variable(_SEARCH, "f8", "Mbit/s", "best value so far, to the search tolerance"),
    "convergence_evaluations": Variable(_SEARCH, "i4", "1", "evaluations so far on all islands"),
    "island_best": Variable(_ISLANDS, "f4", "Mbit/s", "best value on the island"),
    "island_lambda": Variable(_ISLANDS, "f4", "1", "probability of DE/pbest/1"),
    "island_scale": Variable(_ISLANDS, "f4", "1", "mean of the memories M_F"),
    "island_rate": Variable(_ISLANDS, "f4", "1", "mean of the memories M_CR"),
    "island_migrants": Variable(_ISLANDS, "f4", "1", "migrants accepted so far"),
}
OF_SURFACES = "phases", "transmission_phases", "splits", "gains"
"""What a design may set at the surfaces."""
POWERS_BY_AXES = {("user",): "powers", ("ap", "user"): "ap_powers"}
"""Where a link's powers are stored. A file holds one of these."""
_OF_VERSION_1 = (
    "realization sum_throughput evaluations user_throughput phases convergence "
    "convergence_evaluations island_best island_lambda island_scale island_rate island_migrants"
)
OF_POWER = "power_w", "energy_efficiency"
"""NaN in the realizations that a release before 1.3 computed."""
_UNLISTED = {1: _OF_VERSION_1, 2: f"{_OF_VERSION_1} objective powers"}
CHECKSUM = Variable((), "i4", "1", "CRC-32 of the record, without its top bit")
COORDINATES = {
    "design": "name of the phase shift design",
    "ap": "index of the access point",
    "user": "index of the user",
    "surface": "index of the active surface",
    "element": "index of the element, surface by surface and row by row",
    "generation": "generation of the search",
    "island": "index of the island on the ring",
    "island_generation": "generation at which the islands are recorded",
}


@dataclass(frozen=True)
class Header:
    """All that a result file holds apart from its records."""

    coordinates: dict[str, Array]
    """Of the axes that its variables have. Classic netCDF has no axis of length 0."""
    attributes: dict[str, Any]

    @property
    def variables(self) -> dict[str, Variable]:
        """Those of each record."""
        return variables_of(self.attributes)

    @property
    def powers(self) -> str:
        """The name of the variable that holds the powers."""
        return POWERS_BY_AXES[tuple(axis for axis in ("ap", "user") if axis in self.coordinates)]

    def shape(self, name: str) -> tuple[int, ...]:
        """Return the shape of a variable in one record."""
        return tuple(len(self.coordinates[axis]) for axis in RECORD_VARIABLES[name].dimensions)

    @property
    def record_bytes(self) -> int:
        """The size of one record on the disk."""
        sizes = (int(np.prod(self.shape(n))) * int(v.dtype[1]) for n, v in self.variables.items())
        return sum(sizes) + 4


def variables_of(attributes: Mapping[str, Any]) -> dict[str, Variable]:
    """Return the variables of ours that a file with these attributes holds."""
    version = attributes.get("format_version", FORMAT_VERSION)
    names = (_UNLISTED.get(version) or attributes["record_variables"]).split()
    for name in set(names) - RECORD_VARIABLES.keys():
        raise InputError(f"holds {name}, which this release does not know; upgrade island_ris")
    return {name: each for name, each in RECORD_VARIABLES.items() if name in names}


def axes_of(variables: Mapping[str, Variable]) -> list[str]:
    """Return the coordinates that these variables have."""
    return [axis for axis in COORDINATES if any(axis in v.dimensions for v in variables.values())]


def upgraded(stored: Record) -> Record:
    """Complete records of any version. Version 1 knows only full power, and 3 no watts."""
    implied = {"objective": stored["sum_throughput"]}
    implied["user_throughput_error"] = np.zeros_like(stored["user_throughput"])
    implied |= dict.fromkeys(OF_POWER, np.nan * stored["sum_throughput"])
    if not stored.keys() & POWERS_BY_AXES.values():
        implied["powers"] = np.ones_like(stored["user_throughput"])
    return implied | stored


def checksum(record: Record, names: Collection[str] = ()) -> int:
    """Return the checksum of these variables, or of all. It is the same on every platform."""
    crc = 0
    for name, variable in RECORD_VARIABLES.items():
        if name in (names or record):
            crc = zlib.crc32(np.asarray(record[name], ">" + variable.dtype).tobytes(), crc)
    return crc & 0x7FFFFFFF
