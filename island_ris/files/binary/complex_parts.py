"""Complex numbers in the ways that files store their two parts. Only names tell which is which."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.files.binary.stored import Numbers, Other, Stored, Struct

_REAL, _IMAGINARY = "real|re|r", "imaginary|imag|img|im|i|j"
_PAIRS = (_REAL, _IMAGINARY), ("inphase|i", "quadrature|quad|q")
_MODULUS = "abs|magnitude|mag|amplitude|amp|modulus"
_PART = "|".join([*_PAIRS[0], *_PAIRS[1], _MODULUS])
_SPLIT_NAMES = (  # x_real, X.Re, x_real_part and ap_losRe; real_x and Re(x)
    rf"(?P<stem>.+?)([\W_]+|(?<=los)|(?<=correlation))(?P<part>{_PART})[\W_]?(part)?\W?",
    rf"(?P<part>{_PART})[\W_]?(part)?[\W_]+(?P<stem>.+?)\W?",
)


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


def part_named(label: str) -> str:
    """Return the word by which a label such as `Re` or `real part` names a part, if it does."""
    found = re.fullmatch(f"({_PART})(part)?", re.sub(r"[\W_]", "", label.lower()))
    return found[1] if found else ""


def real_place(labels: Sequence[str]) -> int | None:
    """Return which of two labels names the real part, if the other names the imaginary one."""
    words = list(map(part_named, labels))
    for place in (0, 1) if len(words) == 2 else ():
        if any(re.fullmatch(a, words[place]) and re.fullmatch(b, words[~place]) for a, b in _PAIRS):
            return place
    return None


def not_numbers(dtype: np.dtype[Any]) -> Other | None:
    """Say what a type is, unless `as_numbers` gives numbers for it."""
    if not (names := dtype.names):
        return None if dtype.kind in "biufc" else Other("an array of lists, dates or raw bytes")
    if real_place(names) is None or any(dtype[name].kind not in "iuf" for name in names):
        return Other(f"an array of records of {', '.join(names)[:60]}, and not of real and imag")
    return None


def as_numbers(array: Array) -> Array:
    """Return a compound of two parts as complex numbers, and anything else as it is."""
    names = array.dtype.names or ()
    place = real_place(names)
    return array if place is None else join(array[names[place]], array[names[~place]])


def with_pairs(variables: Struct) -> Struct:
    """Add `x` wherever there are parts of it, such as `x_real` and `X_Im`."""
    wholes = {name.lower(): name for name in variables}
    split: dict[str, dict[str, str]] = {}
    for name in variables:
        for found in filter(None, (re.fullmatch(form, name[:99].lower()) for form in _SPLIT_NAMES)):
            split.setdefault(found["stem"], {})[name] = found["part"]
    added = {}
    for stem, parts in split.items():
        # A workspace may hold beta_i or weights_abs, which are no parts of a real quantity.
        is_complex = stem.endswith(("_los", "_correlation"))
        telling = is_complex or any(re.fullmatch("re(al)?|im(ag.*)?", p) for p in parts.values())
        cartesian = {name: p for name, p in parts.items() if not re.fullmatch(_MODULUS, p)}
        if stem not in wholes and (telling or real_place([*cartesian.values()]) is not None):
            added[stem] = partial(_joined, variables, cartesian or parts)
        elif telling and real_place(["real", *cartesian.values()]) == 0:
            added[wholes[stem]] = partial(_beside_imaginary, variables, wholes[stem], *cartesian)
    return {**variables, **added}


def _joined(variables: Struct, parts: dict[str, str]) -> Stored:
    if (place := real_place([*parts.values()])) is None:
        return Other(f"given as {' and '.join(parts)}, and not as one real and one imaginary part")
    real, imaginary = (variables[[*parts][at]]() for at in (place, ~place))
    if not isinstance(real, Numbers) or not isinstance(imaginary, Numbers):
        return Other(f"split into {' and '.join(parts)}, which are not both plain arrays")
    if len({(each.shape, each.dimensions, each.units) for each in (real, imaginary)}) > 1:
        return Other(f"split into {' and '.join(parts)}, whose axes or units differ")
    return paired(real, imaginary)


def _beside_imaginary(variables: Struct, name: str, imaginary: str) -> Stored:
    value, part = variables[name](), variables[imaginary]()
    if isinstance(value, Numbers) and isinstance(part, Numbers) and value.shape == part.shape:
        return Other(f"either whole or the real part of {imaginary}; rename one of the two")
    return value
