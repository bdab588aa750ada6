"""Check that stacks of matrices, (..., N, N), are Hermitian and positive semidefinite."""

import numpy as np

from island_ris.arrays import Array, adjoint, blocks, ratio
from island_ris.errors import InputError

_ROUNDING = 1e-5  # of the largest entry; single precision passes, a wrong formula does not
_BLOCK_NUMBERS = 2**18


def hermitian(name: str, readings: list[Array]) -> list[bool]:
    """Return which readings of one array are Hermitian, or refuse it if none is."""
    gaps = [np.array([_asymmetries(row) for row in stack]) for stack in readings]
    if not any(kept := [bool(gap.max() <= _ROUNDING) for gap in gaps]):
        gap = min(gaps, key=np.median)
        raise InputError(
            f"{_label(name, int(gap.argmax()), gap.shape)} differs from its conjugate transpose by "
            f"{gap.max():.2g} of its largest entry; expected a Hermitian matrix"
        )
    return kept


def semidefinite(name: str, stack: Array) -> Array:
    """Return a nearly Hermitian stack as a Hermitian one, or refuse negative eigenvalues."""
    stack = np.ascontiguousarray(stack + adjoint(stack))
    stack /= 2
    flat = stack.reshape(-1, *stack.shape[-2:])
    for part in blocks(len(flat), _BLOCK_NUMBERS // flat[0].size):
        if not _factorable(flat[part]):
            index = next(i for i in range(part.start, part.stop) if not _factorable(flat[i]))
            values = np.linalg.eigvalsh(flat[index])
            raise InputError(
                f"{_label(name, index, stack.shape[:-2])} has eigenvalues from {values[0]:.3g} to "
                f"{values[-1]:.3g}; expected a positive semidefinite matrix, with linear gains "
                "and not dB"
            )
    return stack


def _asymmetries(stack: Array) -> Array:
    return ratio(abs(stack - adjoint(stack)).max(axis=(-2, -1)), abs(stack).max(axis=(-2, -1)))


def _factorable(stack: Array) -> bool:
    size, largest = stack.shape[-1], abs(stack).max(axis=(-2, -1), keepdims=True)
    slack = _ROUNDING * np.sqrt(size) * np.eye(size)
    try:
        np.linalg.cholesky(stack / np.where(largest > 0, largest, 1) + slack)
    except np.linalg.LinAlgError:
        return False
    return True


def _label(name: str, index: int, counts: tuple[int, ...]) -> str:
    """Name a matrix by its place, counted from 1."""
    if (total := int(np.prod(counts))) == 1:
        return name
    if total in counts:
        return f"matrix {index + 1} of {total} in {name}"
    first, second = divmod(index, counts[1])
    if name == "direct_correlation":
        return f"the matrix of AP {first + 1} and user {second + 1} in {name}"
    return f"matrix {second + 1} of {counts[1]} for surface {first + 1} in {name}"
