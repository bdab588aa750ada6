"""Phases and powers that a user gives, by a function or in a file. Both pass the same checks."""

from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.errors import InputError, digits

SOLVER_SLACK = 1e-4
"""The default accuracy of SCS, the loosest of the usual convex solvers."""
MANY_TURNS = 8 * np.pi
"""An unbounded ascent stays below this, and degrees hardly do."""
_FEW_LEVELS = 8  # whole numbers up to this look like levels even if the study has no phase_bits


def radians(name: str, given: Any) -> Array:
    """Return phases, unless their type says that they are something else."""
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


def require_angles(name: str, phases: Array, bits: int) -> None:
    """Refuse designs, (..., S·N), if the values of one look like levels, signs or degrees."""
    largest = abs(phases).max(axis=-1)
    whole = (np.ptp(phases, axis=-1) > 0) & ~(phases % 1).any(axis=-1)
    if (whole & (largest <= max(2**bits, _FEW_LEVELS))).any():
        raise _not_radians(name, "whole numbers")
    stepped = ~(phases % (360 / 2 ** max(bits, 5))).any(axis=-1)
    if (stepped & (largest > MANY_TURNS) & (largest <= 360)).any():
        raise _not_radians(name, "steps of 360/2^b")


def _not_radians(name: str, found: str) -> InputError:
    return InputError(
        f"{name} are {found}, like level indices, signs or degrees; expected radians, "
        "as 2π · level / 2^phase_bits, np.angle(signs) or np.radians(degrees) give them"
    )


def clipped_shares(given: Any) -> Array:
    """Return shares of a full power, without the residue that a solver leaves beyond 0 and 1."""
    powers = checks.numbers("powers", given)
    clipped = powers.clip(0, 1)
    for place in np.argwhere(abs(powers - clipped) > SOLVER_SLACK)[:1]:
        entry = f", at entry {', '.join(map(str, place + 1))} counting from 1" * bool(place.size)
        raise InputError(
            f"powers holds {digits(powers[*place])}; expected shares of the full power, "
            f"from 0 to 1, and neither dB nor mW{entry}"
        )
    return clipped
