"""Complex numbers in the ways that files store their two parts."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.files.binary.stored import Numbers, Other, Stored, Struct

_POLAR = re.compile(r"\b(abs|mag|amp|mod|phas|ang|arg)", re.IGNORECASE)
_PART_NAMES = (("real", "imag"), ("r", "i"), ("re", "im"), ("real", "imaginary"))


def paired(real: Numbers, imaginary: Numbers) -> Numbers:
    """Describe a complex array whose parts are stored apart."""

    def slab(axis: int, start: int, stop: int) -> Array:
        return join(real.slab(axis, start, stop), imaginary.slab(axis, start, stop))

    return Numbers(real.shape, slab, real.interleaved, real.dimensions, real.units)


def join(real: Array, imaginary: Array) -> Array:
    """Return the complex array with these parts."""
    array = real.astype(complex)
    array.imag = imaginary
    return array


def part_names(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """Return the fields of a compound type that are a complex number's two parts."""
    names = dtype.names or ()
    if len(names) != 2 or any(dtype[name].kind not in "iuf" for name in names):
        return None
    if _POLAR.search(" ".join(names)):
        return None
    backwards = (names[1].lower(), names[0].lower()) in _PART_NAMES
    return (names[1], names[0]) if backwards else (names[0], names[1])


def is_numeric(dtype: np.dtype[Any]) -> bool:
    """Whether `as_numbers` gives numbers for this type."""
    return dtype.kind in "biufc" or part_names(dtype) is not None


def as_numbers(array: Array) -> Array:
    """Return a compound of two parts as complex numbers, and anything else as it is."""
    parts = part_names(array.dtype)
    return join(array[parts[0]], array[parts[1]]) if parts else array


def with_pairs(variables: Struct) -> Struct:
    """Add `x` wherever there are `x_real` and `x_imag`, or `x_re` and `x_im`."""

    def pair(first: str, second: str) -> Callable[[], Stored]:
        def describe() -> Stored:
            real, imaginary = variables[first](), variables[second]()
            if (
                isinstance(real, Numbers)
                and isinstance(imaginary, Numbers)
                and (real.shape, real.dimensions) == (imaginary.shape, imaginary.dimensions)
            ):
                return paired(real, imaginary)
            return Other(f"split into {first} and {second}, whose axes differ")

        return describe

    pairs = {
        stem: pair(name, f"{stem}_{second}")
        for name in variables
        for first, second in _PART_NAMES
        if (stem := name.removesuffix(f"_{first}")) != name and f"{stem}_{second}" in variables
    }
    return {**pairs, **variables}
