"""A surface's element: how its phase θ sets its reflection coefficient v, and which θ it allows.

Nothing else turns θ into v. A shortcut that needs one of the element's symmetries asks for it here.
"""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from island_ris.arrays import Array
from island_ris.precision import DOUBLE, Precision


class Element:
    """A lossless element, v = e^{jθ}.

    The *slope* of a function f at an element is ∂f/∂ln|v| + j ∂f/∂θ. Its imaginary part is the
    gradient, and with the real part it foretells a large turn too: see `best_turns`.
    """

    constant_amplitude: ClassVar[bool] = True
    """Whether |v| = 1 at every phase. Then an uncorrelated surface ignores its phases, and one
    offset added to all phases of a surface changes nothing."""

    def reflect(
        self, phases: Array, precision: Precision = DOUBLE
    ) -> tuple[Array, Callable[[Array], Array]]:
        """Return v for phases of any shape, and the pullback from the gradient of v to slopes."""
        angles = precision(phases)
        v = np.empty(angles.shape, precision.complex)
        v.real, v.imag = np.cos(angles), np.sin(angles)
        return v, lambda d_v: d_v * v.conj()

    def best_turns(self, phases: Array, slopes: Array, step: float) -> tuple[Array, Array]:
        """Return the better of the turns ±`step` for each element alone, and what it should gain.

        To first order in v, the turn Δ gains Re(conj(slope) · (e^{jΔ} − 1)). The second order is
        nearly the same for all elements, so it does not change their ranking.
        """
        gains = abs(slopes.imag) * np.sin(step) - slopes.real * (1 - np.cos(step))
        return np.copysign(step, slopes.imag), gains

    def free_offsets(self, offsets: Array) -> Array:
        """Return offsets for whole surfaces if they change no value, and else zeros."""
        return offsets if self.constant_amplitude else np.zeros_like(offsets)


def wrap(phases: Array) -> Array:
    """Return the same angles in [−π, π]."""
    wrapped: Array = phases - 2 * np.pi * np.rint(phases / (2 * np.pi))
    return wrapped


def snap(phases: Array, bits: int) -> Array:
    """Round to the nearest of the 2^bits multiples of 2π/2^bits in [−π, π); 0 bits keeps them."""
    if not bits:
        return phases
    levels = 2**bits
    index = (np.rint(phases * (levels / (2 * np.pi))) + levels // 2) % levels - levels // 2
    snapped: Array = index * (2 * np.pi / levels)
    return snapped
