"""What the closed form asks of an implementation of T2 and T3."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from island_ris.arrays import Array, ratio

TermPullback = Callable[[Array], tuple[Array, Array, Array | float]]
"""Maps the gradient of a term, (I, K), to those of θ, (I, N), of c and of the traces."""

_RESTORED, _UNCERTAIN = 0.6, 0.4


class TermValue(NamedTuple):
    """A term for each user, (I, K), its pullback, and how far a cut may have put it off."""

    value: Array
    pullback: TermPullback
    doubt: Array | float = 0.0


class Term(Protocol):
    """A part of T2 + T3, the interference that is quartic in v = e^{jθ}."""

    @property
    def footprint(self) -> int:
        """The bytes of its largest temporary array for each phase vector."""

    def __call__(self, v: Array, c: Array, traces: Array) -> TermValue:
        """Return the term, given v, (I, N), and c and tr Θ, both (I, K, M)."""


class Correction:
    """Makes up for what a cut leaves out of a term, and says how much doubt remains.

    The terms are quadratic in the cascades, whose traces are cheap to know in full. Let `whole` be
    a squared sum of the traces, and `part` the same sum as the cut sees it. The term then falls
    short by about 0.2 to 1 times the share that `part` does, so 0.6 ± 0.4 of it is restored.
    """

    def __init__(self, cut_value: Array, whole: Array, part: Array) -> None:
        blend = _RESTORED * part + (1 - _RESTORED) * whole
        self._factor, self._share = ratio(whole, blend), ratio(part, blend)
        self._slope = _RESTORED * ratio(cut_value, blend)
        self.value = cut_value * self._factor
        self.doubt = _UNCERTAIN * ratio(cut_value, part) * abs(whole - part)

    def pullback(self, d_value: Array) -> tuple[Array, Array, Array]:
        """Return the gradients of the cut value, of `whole` and of `part`."""
        d_blend = d_value * self._slope
        return d_value * self._factor, d_blend * self._share, -d_blend * self._factor


@dataclass(frozen=True)
class Precision:
    """A matching pair of real and complex types."""

    real: type[np.floating]
    complex: type[np.complexfloating]

    def __call__(self, array: Array) -> Array:
        """Return a contiguous array of this precision."""
        return np.ascontiguousarray(array, self.complex if np.iscomplexobj(array) else self.real)


SINGLE = Precision(np.float32, np.complex64)
DOUBLE = Precision(np.float64, np.complex128)


def as_real(array: Array) -> Array:
    """View complex numbers as pairs of reals, which turns Re⟨a, b⟩ into a real product."""
    if array.dtype.kind == "f":
        return array
    return np.ascontiguousarray(array).view(np.float32 if array.dtype == np.complex64 else float)


def as_complex(array: Array) -> Array:
    """Undo `as_real`."""
    return array.view(np.complex64 if array.dtype == np.float32 else np.complex128)


def phase_gradient(v: Array, d_v: Array) -> Array:
    """Turn the gradient of v = e^{jθ} into that of θ."""
    return (d_v * v.conj()).imag
