"""Phases and powers as a design gives them: taken as they are meant, or refused by the cause."""

from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.errors import InputError, digits, warn
from island_ris.given import MANY_TURNS, SOLVER_SLACK, clipped_shares, radians, require_angles
from island_ris.hardware.base import Hardware
from island_ris.hardware.given import checked_variable
from island_ris.hardware.panel import Panel
from island_ris.links.checked import CheckedThroughput


def _is_empty(given: Any) -> bool:
    """Tell whether these are the phases of a network with no surface."""
    if isinstance(given, list | tuple):
        return all(map(_is_empty, given))
    return 0 in getattr(given, "shape", ())


def tried_phases(given: Any) -> Array:
    """Return the phases of a trial, which may have any values."""
    name = "the phases that it tried"
    return np.zeros(np.shape(given)) if _is_empty(given) else radians(name, given)


def answered_phases(design: str, given: Any, panel: Panel, bits: int) -> Array:
    """Return the phases of an answer. Unlike a trial's, their values must look like radians too."""
    name = "the phases that it returned"
    if not panel.groups:
        if not _is_empty(given):
            raise InputError(f"there is no surface, so {name} must be empty, as [] is")
        return np.zeros(0)
    if (array := abs(checks.numeric(name, given))).size == panel.members.size:
        checks.vector(name, array, array.size, "element")
    else:
        checks.vector(
            name, array, panel.groups, "element" if panel.members.shape[1] == 1 else "group"
        )
    return _angles(design, name, radians(name, given).ravel(), bits)


def answered_variable(design: str, hardware: Hardware, name: str, given: Any, bits: int) -> Array:
    """Return what an answer gives beside its phases."""
    values = checked_variable(hardware, name, given)[0]
    if name.endswith("phases"):
        called = f"the {name} that it returned"
        _angles(design, called, radians(called, given).ravel(), bits)
    return np.asarray(values)


def _angles(design: str, name: str, phases: Array, bits: int) -> Array:
    require_angles(name, phases, bits)
    if abs(phases).max() > MANY_TURNS:
        warn(f"design {design} returns phases far beyond 2π; they are read as radians, not degrees")
    return phases


def shares(given: Any, f: CheckedThroughput, phases: Array, **more: Any) -> Array:
    """Return shares with a solver's rounding clipped. Under `full`, they must be the link's."""
    clipped = clipped_shares(given)
    if f.system.power != "full":
        return clipped
    (population, tried, _), link = f._checked(phases, clipped, **more), f._link
    full = np.array([link.full_powers(v) for v in link.hardware.coefficients(population)[0]])
    if (differs := abs(tried - full) > SOLVER_SLACK).any():
        found = digits(np.asarray(tried)[differs].min())
        raise InputError(f"powers holds {found}, but power is full; set it to optimised")
    return full if phases.ndim == 2 else full[0]
