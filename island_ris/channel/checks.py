"""Turn arrays as people save them into the shapes of the model, or refuse them by name."""

from collections import Counter
from collections.abc import Container
from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError, digits

_LARGEST = 1e30  # beyond any gain or SNR, and far enough from overflow
_LEAST_DBM = -200  # as for a scenario


class Matrices(list[Any]):
    """Matrices or vectors given one by one, as in a cell array, so that their axes come last.

    A cell array of two dimensions is a list of its rows.
    """


class Settled(list[Any]):
    """An array whose axes its file names, put in NumPy's order. The axis S may be left out."""


def numbers(name: str, value: Any, *, real: bool = True) -> Array:
    """Return `value` as finite doubles."""
    array = numeric(name, value)
    if (bad := ~(abs(array) <= np.float64(_LARGEST))).any():
        place = f", at entry {_position(np.argwhere(bad)[0])}" if array.size > 1 else ""
        raise InputError(
            f"{name} holds {array[bad].flat[0]}; expected finite numbers below {_LARGEST:g}{place}"
        )
    if real and array.imag.any():
        raise InputError(f"{name} holds complex numbers; expected real ones")
    return array.real.astype(float, order="C") if real else array.astype(complex, copy=False)


def numeric(name: str, value: Any) -> Array:
    """Return `value` as an array of numbers, of the type that they have."""
    if isinstance(value, Matrices):
        value = _cells(name, value)
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries; expected a number in each")
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        raise InputError(f"{name} holds parts of different shapes; expected one array") from None
    if array.dtype.kind not in "biufc":
        found = "text" if array.dtype.kind in "SU" else "a struct, a table or other objects"
        raise InputError(f"{name} holds {found}; expected numbers")
    if array.size == 0:
        raise InputError(f"{name} is empty; expected numbers")
    return array


def _cells(name: str, cells: list[Any]) -> list[Array]:
    """Check each cell, so that a bad one is named by its position."""
    parts = []
    for place, cell in enumerate(cells, 1):
        label = f"cell {place} of {name}"
        if isinstance(cell, list) and any(np.ndim(inner) for inner in cell[:1]):
            cell, label = Matrices(cell), f"row {place} of {name}"
        parts.append(numeric(label, cell))
        numbers(label, parts[-1], real=False)
    shapes = [part.squeeze().shape for part in parts]
    for place, shape in enumerate(shapes):
        if shape != (usual := Counter(shapes).most_common(1)[0][0] if place == 0 else shapes[0]):
            raise InputError(
                f"cell {place + 1} of {name} has shape {parts[place].shape}; expected {usual}, "
                "as the cells may not hold parts of different shapes"
            )
    return [part.reshape(parts[0].shape) for part in parts]


def _position(index: Array) -> str:
    return f"({', '.join(str(place + 1) for place in index)}) counting from 1"


def gains(name: str, array: Array) -> Array:
    """Refuse negative power gains."""
    if array.min() < 0:
        raise InputError(
            f"{name} holds {digits(array.min())}; expected linear power gains, 0 or more. "
            "If these are dB, convert them with 10^(x/10)"
        )
    return array


def zeros_and_ones(name: str, array: Array) -> None:
    """Refuse any other value, such as the number of an AP."""
    if (bad := (array != 0) & (array != 1)).any():
        raise InputError(f"{name} holds {array[bad].flat[0]:g}; expected only 0 and 1, or booleans")


def vector(name: str, value: Any, length: int | None = None, per: str = "") -> Array:
    """Return a row, a column or a plain vector as a plain vector."""
    array = numbers(name, value)
    if array.size != max(array.shape, default=1) or length not in (None, array.size):
        expected = "a vector" if length is None else f"{length} values, one for each {per}"
        raise InputError(f"{name} has shape {array.shape}; expected {expected}")
    return array.ravel()


def scalar(name: str, value: Any) -> float:
    """Return a scalar, or a 1×1 matrix."""
    array = numbers(name, value)
    if array.size != 1:
        raise InputError(f"{name} has shape {array.shape}; expected one number")
    return float(array.item())


def dbm(name: str, value: Any) -> float:
    """Return a noise power in dBm. One in watts would pass for about 1 mW, which no noise is.

    So a number between 0 and 1e-3 counts as watts: as dBm it would be 1 mW to three digits.
    """
    if not _LEAST_DBM <= (number := scalar(name, value)) <= -_LEAST_DBM or 0 < number < 1e-3:
        raise InputError(f"{name} is {digits(number)}; expected dBm, such as -94, and not watts")
    return number


def positive(name: str, value: Any) -> float:
    """Return a scalar that is above 0."""
    if (number := scalar(name, value)) <= 0:
        hint = ", linear and not in dB" if name.endswith("snr") else ""
        raise InputError(f"{name} is {digits(number)}; expected a number above 0{hint}")
    return number


def whole(name: str, values: Array | float) -> Array:
    """Return whole numbers, which may have been stored as doubles, as integers."""
    array = np.asarray(values)
    if (bad := (array != array.round()) | (abs(array) >= 2**53)).any():
        raise InputError(
            f"{name} holds {digits(array[bad].flat[0])}; "
            "expected whole numbers, below 2^53 as doubles"
        )
    return array.astype(np.int64)


def count(name: str, value: Any) -> int:
    """Return a whole number above 0."""
    return int(whole(name, positive(name, value)))


def not_both(first: str, second: str, given: Container[str]) -> None:
    """Refuse both of two alternatives."""
    if first in given and second in given:
        raise InputError(f"found both {first} and {second}; expected one of them")


def either(first: str, second: str, given: Container[str]) -> None:
    """Refuse both of two alternatives, and neither."""
    not_both(first, second, given)
    if first not in given and second not in given:
        raise InputError(f"lacks {first}, or {second} in its place")


def labels(name: str, value: Any) -> Array:
    """Return a vector of labels as integers. Those given as integers keep every digit."""
    rounded, array = vector(name, value), numeric(name, value).ravel()
    if array.dtype.kind not in "iu":
        return whole(name, rounded)
    if array.max() > np.iinfo(np.int64).max:  # only which labels are equal matters
        array = np.unique(array, return_inverse=True)[1]
    return array.astype(np.int64)


def word(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """Return one of `choices`, given as text in any case."""
    text = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    text = text.decode(errors="replace") if isinstance(text, bytes) else text
    if not isinstance(text, str) or text.strip().lower() not in choices:
        found = repr(text[:40]) if isinstance(text, str) else "not text"
        raise InputError(f"{name} is {found}; expected {' or '.join(map(repr, choices))}")
    return text.strip().lower()


def within(name: str, size: int, limit: int, what: str) -> None:
    """Refuse a size past its limit."""
    if size > limit:
        raise InputError(f"{name} has {size:,} {what}; the limit is {limit:,}")
