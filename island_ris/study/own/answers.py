"""Phases and powers as a design gives them: taken as they are meant, or refused by the cause."""

from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.errors import InputError, digits, warn
from island_ris.links.checked import CheckedThroughput

_SOLVER_SLACK = 1e-4  # the default accuracy of SCS, the loosest of the usual convex solvers
_FEW_LEVELS = 8  # whole numbers up to this look like levels even if the study has no phase_bits
_MANY_TURNS = 8 * np.pi  # an unbounded ascent stays below this, and degrees hardly do


def _is_empty(given: Any) -> bool:
    """Tell whether these are the phases of a network with no surface."""
    if isinstance(given, list | tuple):
        return all(map(_is_empty, given))
    return 0 in getattr(given, "shape", ())


def radians(name: str, given: Any) -> Array:
    """Return phases, unless their type says that they are something else."""
    if _is_empty(given):
        return np.zeros(np.shape(given))
    if "deg" in str(getattr(given, "units", getattr(given, "unit", ""))).lower():
        raise InputError(f"{name} are in degrees; expected radians")
    array = checks.numeric(name, given)
    if array.dtype.kind == "c":
        raise InputError(
            f"{name} are complex; expected radians, which np.angle makes of reflection coefficients"
        )
    if array.dtype.kind in "biu" and array.any():
        raise _not_radians(name, "booleans" if array.dtype.kind == "b" else "integers")
    return checks.numbers(name, array)


def answered_phases(design: str, given: Any, elements: int, bits: int) -> Array:
    """Return the phases of an answer. Unlike a trial's, their values must look like radians too."""
    name = "the phases that it returned"
    if not elements:
        if not _is_empty(given):
            raise InputError(f"there is no surface, so {name} must be empty, as [] is")
        return np.zeros(0)
    checks.vector(name, abs(checks.numeric(name, given)), elements, "element")
    phases = radians(name, given).ravel()
    largest = abs(phases).max()
    levels = np.ptp(phases) and largest <= max(2**bits, _FEW_LEVELS) and not (phases % 1).any()
    degrees = 0 < largest <= 360 and not (phases % (360 / 2 ** max(bits, 5))).any()
    if levels or (degrees and largest > _MANY_TURNS):
        raise _not_radians(name, "whole numbers" if levels else "steps of 360/2^b")
    if largest > _MANY_TURNS:
        warn(f"design {design} returns phases far beyond 2π; they are read as radians, not degrees")
    return phases


def _not_radians(name: str, found: str) -> InputError:
    return InputError(
        f"{name} are {found}, like level indices, signs or degrees; expected radians, "
        "as 2π · level / 2^phase_bits, np.angle(signs) or np.radians(degrees) give them"
    )


def shares(given: Any, f: CheckedThroughput, phases: Array) -> Array:
    """Return shares with a solver's rounding clipped. Under `full`, they must be the link's."""
    powers = checks.numbers("powers", given)
    clipped = powers.clip(0, 1)
    for power in powers[abs(powers - clipped) > _SOLVER_SLACK][:1]:
        raise InputError(
            f"powers holds {digits(power)}; expected shares of the full power, from 0 to 1"
        )
    if f.system.power != "full":
        return clipped
    (population, tried), link = f._checked(phases, clipped), f._link
    full = np.array([link.full_powers(v) for v in link.element.reflect(population)[0]])
    if (differs := abs(tried - full) > _SOLVER_SLACK).any():
        found = digits(np.asarray(tried)[differs].min())
        raise InputError(f"powers holds {found}, but power is full; set it to optimised")
    return full if phases.ndim == 2 else full[0]
