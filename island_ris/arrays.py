"""Array vocabulary that the whole package shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Any NumPy array. Docstrings give shapes; the precision often depends on the tolerance."""


def adjoint(matrices: Array) -> Array:
    """Return the conjugate transpose over the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def right_adjoint(matrices: Array) -> Array:
    """Return the conjugate transpose, laid out anew: on the right, BLAS takes it twice as fast."""
    return np.ascontiguousarray(adjoint(matrices))


def hermitian_part(matrices: Array) -> Array:
    """Return (X + Xᴴ) / 2."""
    part: Array = (matrices + adjoint(matrices)) / 2
    return part


def outer(vectors: Array) -> Array:
    """Return x xᴴ for each vector x."""
    products: Array = vectors[..., :, None] * vectors[..., None, :].conj()
    return products


def times(stack: Array, matrix: Array) -> Array:
    """Return stack @ matrix as one large product, where NumPy would make many small ones."""
    product: Array = stack.reshape(-1, stack.shape[-1]) @ matrix
    return product.reshape(*stack.shape[:-1], matrix.shape[-1])


def ratio(numerator: Array | float, denominator: Array) -> Array:
    """Divide, with 0 wherever the denominator is 0. A NaN stays NaN, and a sign is kept."""
    quotient: Array = numerator / np.where(denominator == 0, np.inf, denominator)
    return quotient


def blocks(count: int, size: int) -> list[slice]:
    """Split `count` items into the fewest near-equal slices of at most `size` (or one) items."""
    parts = max(1, -(-count // max(1, size)))
    return [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


def keep_heap() -> None:
    """Spare later calls the page faults of getting their temporaries back from the kernel.

    glibc hands free memory back unless it has seen a larger block freed, so this shows it one.
    """
    np.empty(30 * 2**20, np.uint8)  # just below the largest block that it learns from


Origin = tuple[int, int]
"""A study's seed and a realization's index, which name that realization's random streams."""
FIRST: Origin = 1, 0  # as `solve` has it by default


def stream(seed: int, *path: int | str) -> np.random.Generator:
    """Return the random stream that `path` names; different paths are independent."""
    key = [int.from_bytes(part.encode()) if isinstance(part, str) else part for part in path]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
