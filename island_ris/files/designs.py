"""A design from `.mat`, `.npz`, `.npy` or CSV: one, or one for each realization."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from island_ris import given
from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.errors import InputError, warn
from island_ris.files.binary.variables import list_variables, read_npy, read_variables
from island_ris.files.reading import note, read_text
from island_ris.files.tables.grids import parse_grid
from island_ris.files.tables.labels import plural
from island_ris.files.tables.quantities import BESIDE_PHASES, GAINS, PHASES, POWERS, Absent, Need
from island_ris.files.tables.table import Parsed
from island_ris.hardware.base import Hardware
from island_ris.hardware.given import left_out

_MOST_ENTRIES = 10**6  # of one design's variable, or rows; a larger one is refused unread
_MOST_IN_SERIES = 2**28  # 2 GB of phases


def read_phases(path: Path, need: Need, bits: int = 0) -> Parsed:
    """Return phases that pass the checks of a function's answer."""
    return _as_angles(_read(path, need), need, bits)


def _as_angles(found: Parsed, need: Need, bits: int) -> Parsed:
    name = need.quantity.name
    given.require_angles(f"the {name}", phases := found.values, bits)
    if (largest := abs(phases).max()) > 4 * np.pi or (np.ptp(phases) and not (phases % 1).any()):
        doubt = f"holds {name} up to {largest:g}; they are read as radians, not degrees or levels"
        return found._replace(doubts=[*found.doubts, doubt])
    return found


def read_beside(path: Path, need: Need, phases: Parsed | None = None) -> Parsed:
    """Return any other quantity, for the realizations of any `phases`. It is yet to be checked."""
    found = _read(path, need, phases and phases.axis)
    if phases and not np.array_equal(found.indices, phases.indices):
        raise InputError(
            f"holds {need.quantity.name} for {len(found.indices)} realizations, and phases for "
            f"{len(phases.indices)}; expected the same ones"
        )
    return found


def read_variables_of(
    path: Path, source: object, hardware: Hardware, bits: int = 0, **outer: int
) -> tuple[Parsed, dict[str, Array]]:
    """Return the phases as they were read, and all the hardware's variables that a file gives.

    Each has any `outer` axis first. What another kind of surface would set gets a warning.
    """
    surfaces, panel = hardware.stats.surfaces, hardware.panel
    sizes = dict.fromkeys([panel.members.size, panel.groups])
    by_element = [Need(PHASES, outer | {"element": size}, surfaces) for size in sizes]
    phases = _first_that_fits(by_element, lambda need: read_phases(path, need, bits))
    variables = {"phases": phases.told(source)}
    for name, quantity in BESIDE_PHASES.items():
        needs = [each._replace(quantity=quantity, only_named=True) for each in by_element]
        if quantity is GAINS:  # one for each surface, one for all, or each element's surface's
            needs[:0] = (Need(GAINS, outer | {"surface": n}, 1, True) for n in (surfaces, 1))
        with suppress(Absent if name in hardware.names else InputError):
            found = _first_that_fits(needs, lambda need: read_beside(path, need, phases))
            if name not in hardware.names:
                warn(f"{source}: {left_out(name)}")
                continue
            found = _as_angles(found, needs[0], bits) if name.endswith("phases") else found
            values = found.told(source)
            variables[name] = _by_surface(values, surfaces) if quantity is GAINS else values
    if absent := [name for name in hardware.names if name not in variables]:
        note(source, f"no {' and no '.join(absent)}; they are as for any fixed phases")
    return phases, variables


def _first_that_fits(needs: list[Need], read: Callable[[Need], Parsed]) -> Parsed:
    """Read a file for the first need that it meets, or else refuse it for the usual one."""
    try:
        return read(needs[0])
    except Absent:
        raise
    except InputError:
        for need in needs[1:]:
            with suppress(InputError):
                return read(need)
        raise


def _by_surface(gains: Array, surfaces: int) -> Array:
    gains = np.repeat(gains, surfaces, axis=-1) if gains.shape[-1] == 1 else gains
    gains = gains.reshape(*gains.shape[:-1], surfaces, -1)
    if np.ptp(gains, axis=-1).any():
        raise InputError("its gains differ within a surface; expected one gain for each surface")
    return gains[..., 0]


def _read(path: Path, need: Need, axis: int | None = None) -> Parsed:
    most = _MOST_IN_SERIES if need.is_series else _MOST_ENTRIES
    if (suffix := path.suffix.lower()) not in (".mat", ".npz", ".npy"):
        text = read_text(path, legacy=True)
        if need.only_named and not re.search(need.quantity.pattern, text, re.IGNORECASE):
            raise Absent
        # Shares beside the values have a row for each link.
        long = need.only_named or "ap" in need.axes or POWERS.heads(text) or PHASES.heads(text)
        long = long or need.is_series
        return parse_grid(text, need, _MOST_ENTRIES if long else need.shape[0])
    name, value = _variable(path, need, most)
    if need.quantity.units is PHASES.units:
        array = checks.numeric(name, value)
        real = np.iscomplexobj(array) and not array.imag.any() and (abs(array) != 1).any()
        array = given.radians("the phases", array.real if real else array)
    else:
        array = checks.numbers(name, value)
    if need.only_named and name != need.quantity.name and array.size == 1 < math.prod(need.shape):
        raise Absent  # it is some other constant of a workspace
    return _shaped(name, array, need, axis, numpy=suffix != ".mat")


def _variable(path: Path, need: Need, most: int) -> tuple[str, Any]:
    """Return the variable or field of the quantity's name, or else the only one that there is."""
    usual, *_ = known = need.quantity.variables
    if path.suffix.lower() == ".npy":
        with path.open("rb") as file:
            array = read_npy(usual, file, most)
        if not (array.dtype.names or need.only_named):
            return usual, array
        held = {name.lower(): array[name] for name in array.dtype.names or ()}
    else:
        held = read_variables(path, [usual], most) or read_variables(path, known, most)
    if len(names := [usual] if usual in held else [*held.keys() & known]) == 1:
        return names[0], held[names[0]]
    if need.only_named and not names:
        others = [*held] or ([] if path.suffix.lower() == ".npy" else list_variables(path))
        raise need.absence(others)
    names = [*held] or list_variables(path)
    if len(names) == 1 and names[0] not in PHASES.variables + POWERS.variables:
        return names[0], (held or read_variables(path, names, most))[names[0]]
    found = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
    raise InputError(f"holds {found or 'no numbers'}; expected a variable {usual!r}")


def _shaped(name: str, array: Array, need: Need, axis: int | None, *, numpy: bool) -> Parsed:
    """Read an array by its shape. Where both ends could count the realizations, `axis` does."""
    stacks: dict[int | None, Array] = {None: array[None]}
    if need.is_series and array.size > math.prod(need.shape):
        stacks = {end: np.moveaxis(array.squeeze(), end, 0) for end in (0, -1)}
    fitting = {end: found for end in stacks if (found := _designs(stacks[end], need)) is not None}
    shape, doubts = f"{name} has shape {array.shape}", []
    if not fitting:
        raise InputError(f"{shape}; expected {need.expected}")
    if len(fitting) > 1 and axis is None and array.squeeze().ndim > 1:
        doubt = f"{shape}, so its first axis or its last could count the realizations"
        if not numpy:
            raise InputError(f"{doubt}; add one more realization, even of zeros")
        doubts.append(f"{doubt}; in a NumPy file, the first does")
    axis = axis if axis in fitting else next(iter(fitting))
    values, order = np.ascontiguousarray(fitting[axis][0]), fitting[axis][1]
    order = ["realizations"] * (axis == 0) + order + ["realizations"] * (axis == -1)
    unit = next(name for name, divisor in need.quantity.units.divisors.items() if divisor == 1)
    how = f"{shape}, read as {' × '.join(order) or 'one value'}; {need.quantity.name} in {unit}"
    indices = np.arange(len(values))
    return Parsed(values if need.is_series else values[0], how, doubts, indices, axis)


def _designs(stack: Array, need: Need) -> tuple[Array, list[str]] | None:
    """Return a stack of designs in our shape, and what their axes were. A matrix may be turned."""
    own = [size for size in stack.shape[1:] if size > 1]
    for axes in need.layouts:
        sizes = {axis: size for axis, size in axes.items() if size > 1}
        names = [*map(plural, sizes)]
        if "surface" in sizes and own == [need.surfaces] * 2 == [*sizes.values()]:
            raise InputError(
                f"is {own[0]} × {own[0]}, so rows or columns could be the surfaces; "
                "give one vector, surface by surface"
            )
        if own == [*sizes.values()]:
            return stack.reshape(-1, *need.shape), names
        if own[::-1] == [*sizes.values()]:
            return stack.reshape(-1, *own).swapaxes(1, 2).reshape(-1, *need.shape), names[::-1]
    return None
