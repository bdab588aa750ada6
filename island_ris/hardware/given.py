"""The variables that a user gives beside the phases, by a keyword, a function or a file."""

from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.errors import InputError, suggestion, warn
from island_ris.hardware.base import Hardware, Variables

KIND_OF = {"gains": "active", "splits": "star", "transmission_phases": "star"}
"""The `surface_type` that has each."""


def left_out(name: str) -> str:
    """Say why a file's variable is not used."""
    return f"its {name} are left out, since surface_type is not {KIND_OF[name]}"


def of_kind(hardware: Hardware, variables: Variables, source: object) -> dict[str, Array]:
    """Keep those of a result's variables that the hardware has, and warn of the others."""
    for name in (name for name in variables if name not in hardware.names):
        warn(f"{source}: {left_out(name)}")
    return {name: each for name, each in variables.items() if name in hardware.names}


def checked_variable(hardware: Hardware, name: str, value: Any, rows: int = 1) -> Array:
    """Return a variable for each of so many designs. One number stands for all its entries."""
    if name not in KIND_OF:
        raise InputError(f"unknown variable {name!r}; {suggestion(name, KIND_OF)}")
    if name not in hardware.names:
        raise InputError(f"{name} are given, but there is no {KIND_OF[name]} surface")
    stats, array = hardware.stats, checks.numbers(name, value)
    per, sizes = "surface", [stats.surfaces]
    if name != "gains":
        per, sizes = "element", [stats.surfaces * stats.elements, hardware.panel.groups]
    for size in sizes:
        if array.shape == (rows, size):
            return array
        if array.size == max(array.shape, default=1) and array.size in (1, size):
            return np.broadcast_to(array.ravel(), (rows, size))
    raise InputError(
        f"{name} has shape {array.shape}; expected {sizes[0]} values, one for each {per}"
    )
