"""Turn arrays as people save them into the shapes of the model, or refuse them by name."""

from typing import Any

import numpy as np

from island_ris import limits
from island_ris.arrays import Array, adjoint
from island_ris.errors import InputError

_ROUNDING = 1e-5  # of the largest entry; single precision passes, a wrong formula does not
_LARGEST = 1e30  # beyond any gain or SNR, and far enough from overflow


class Matrices(list[Any]):
    """Matrices given one by one, as in a cell array, which leaves no doubt about their axes."""


def numbers(name: str, value: Any, *, real: bool = True) -> Array:
    """Return `value` as finite doubles."""
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        raise InputError(f"{name} holds parts of different shapes; expected one array") from None
    if array.dtype.kind not in "biufc":
        found = "text" if array.dtype.kind in "SU" else "a struct, a table or other objects"
        raise InputError(f"{name} holds {found}; expected numbers")
    if array.size == 0:
        raise InputError(f"{name} is empty; expected numbers")
    if (bad := ~(abs(array) <= np.float64(_LARGEST))).any():
        raise InputError(
            f"{name} holds {array[bad].flat[0]}; expected finite numbers below {_LARGEST:g}"
        )
    if real and array.imag.any():
        raise InputError(f"{name} holds complex numbers; expected real ones")
    return array.real.astype(float, order="C") if real else array.astype(complex, copy=False)


def gains(name: str, array: Array) -> Array:
    """Refuse negative power gains."""
    if array.min() < 0:
        raise InputError(
            f"{name} holds {array.min():g}; expected linear power gains, 0 or more. "
            "If these are dB, convert them with 10^(x/10)"
        )
    return array


def vector(name: str, value: Any, length: int | None = None, per: str = "") -> Array:
    """Return a row, a column or a plain vector as a plain vector."""
    array = numbers(name, value)
    if array.size != max(array.shape, default=1) or length not in (None, array.size):
        expected = "a vector" if length is None else f"{length} values, one for each {per}"
        raise InputError(f"{name} has shape {array.shape}; expected {expected}")
    return array.ravel()


def positive(name: str, value: Any) -> float:
    """Return a scalar, or a 1×1 matrix, that is above 0."""
    array = numbers(name, value)
    if array.size != 1:
        raise InputError(f"{name} has shape {array.shape}; expected one number")
    if (number := float(array.item())) <= 0:
        hint = ", linear and not in dB" if name.endswith("snr") else ""
        raise InputError(f"{name} is {number:g}; expected a number above 0{hint}")
    return number


def whole(name: str, values: Array | float) -> Array:
    """Return whole numbers, which may have been stored as doubles, as integers."""
    array = np.asarray(values)
    if (bad := (array != array.round()) | (abs(array) > 2**53)).any():
        raise InputError(f"{name} holds {array[bad].flat[0]:g}; expected whole numbers")
    return array.astype(np.int64)


def direct_gains(value: Any, users: int) -> Array:
    """Return `beta` as (M, K), turning it where its shape shows that it is (K, M)."""
    beta = gains("beta", numbers("beta", value))
    matrix = np.atleast_2d(beta)
    if matrix.ndim != 2 or users not in matrix.shape:
        raise InputError(
            f"beta has shape {beta.shape}; expected (M, {users}), as pilot lists {users} users"
        )
    matrix = matrix if matrix.shape[1] == users else matrix.T.copy()
    within("beta", len(matrix), limits.MAX_APS, "APs")
    within("beta", users, limits.MAX_USERS, "users")
    return matrix


def within(name: str, size: int, limit: int, what: str) -> None:
    """Refuse a size past its limit."""
    if size > limit:
        raise InputError(f"{name} has {size:,} {what}; the limit is {limit:,}")


def matrix_stack(name: str, value: Any, count: int, per: str) -> Array:
    """Return `count` Hermitian positive semidefinite matrices as (count, N, N).

    They may come as (count, N, N) or as MATLAB's (N, N, count). No matrix is ever transposed,
    which would conjugate it.
    """
    array = numbers(name, value, real=False)
    readings = [array] if isinstance(value, Matrices) and array.ndim == 3 else _readings(array)
    stacks = [stack for stack in readings if stack.shape == (count, *stack.shape[2:] * 2)]
    if not stacks:
        expected = f"({count}, N, N) or (N, N, {count}), a matrix for each {per}"
        raise InputError(
            f"{name} has shape {array.shape}; expected {expected if per else '(N, N)'}"
        )
    within(name, stacks[0].shape[1], limits.MAX_ELEMENTS, "elements")
    limits.require_memory(3 * array.nbytes, name)

    asymmetries = [np.array([_asymmetry(matrix) for matrix in stack]) for stack in stacks]
    hermitian = [s for s, gap in zip(stacks, asymmetries, strict=True) if gap.max() <= _ROUNDING]
    if not hermitian:
        gap = min(asymmetries, key=np.median)
        raise InputError(
            f"{_label(name, int(gap.argmax()), count)} differs from its conjugate transpose by "
            f"{gap.max():.2g} of its largest entry; expected a Hermitian matrix"
        )
    if not np.array_equal(hermitian[0], hermitian[-1]):
        raise InputError(
            f"{name} of shape {array.shape} is Hermitian both as ({per}, N, N) and as "
            f"(N, N, {per}); save it as a cell array of matrices"
        )
    stack = np.ascontiguousarray(hermitian[0] + adjoint(hermitian[0]))
    stack /= 2
    for index, matrix in enumerate(stack):
        _require_semidefinite(_label(name, index, count), matrix)
    return stack


def _readings(array: Array) -> list[Array]:
    """List the ways to read `array` as a stack. MATLAB drops trailing axes of length 1."""
    if array.ndim == 3:
        return [array, np.moveaxis(array, 2, 0)]
    if array.ndim > 3:
        return []
    if array.size == max(array.shape, default=1):
        return [array.reshape(-1, 1, 1)]
    return [array[None]]


def _label(name: str, index: int, count: int) -> str:
    return name if count == 1 else f"matrix {index + 1} of {count} in {name}"


def _asymmetry(matrix: Array) -> float:
    largest = abs(matrix).max()
    return float(abs(matrix - adjoint(matrix)).max() / largest) if largest else 0.0


def _require_semidefinite(label: str, matrix: Array) -> None:
    if not (largest := abs(matrix).max()):
        return
    slack = _ROUNDING * np.sqrt(len(matrix))
    try:
        np.linalg.cholesky(matrix / largest + slack * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        values = np.linalg.eigvalsh(matrix)
        raise InputError(
            f"{label} has eigenvalues from {values[0]:.3g} to {values[-1]:.3g}; "
            "expected a positive semidefinite matrix, with linear gains and not dB"
        ) from None
