"""A surface's element: how its phase θ sets its reflection coefficient v."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.circle import wrap
from island_ris.precision import DOUBLE, Precision

_FAINT = 1e-100  # stands in a slope for an amplitude of 0, which would erase the part across v
# Over the first two thirds of the starts, their width grows from a tenth of the circle to all of
# it. A narrower one would linger on the saddle of equal phases.
_START_WIDTHS = (0, 2 / 3), (0.1, 1)


class Element:
    """A lossless element, v = e^{jθ}.

    The *slope* of a function f at an element is ∂f/∂|v| + j df/dθ. Its imaginary part is the
    gradient, and with the real part it foretells a large turn too: see `best_turns`.
    """

    constant_amplitude: ClassVar[bool] = True
    """Whether |v| = 1 at every phase. Then an uncorrelated surface ignores its phases, and one
    offset added to all phases of a surface changes nothing."""
    least: float = 1.0
    """The least |v|."""

    def strongest_phase(self) -> float:
        """Return a phase at which it reflects most. The nearest on a grid is that grid's best."""
        return 0.0

    def simple_phases(self) -> list[float]:
        """Return the phases that are worth giving to all elements alike."""
        return [self.strongest_phase()]

    def starts(self, uniform: Array, rng: np.random.Generator) -> Array:
        """Turn rows of uniform phases into starts for climbs."""
        return uniform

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


@dataclass(frozen=True)
class LossyElement(Element):
    """The element of Abeywickrama, Zhang, Wu and Yuen, whose amplitude dips at offset − π/2.

    v = a(θ) e^{jθ}        a(θ) = least + (1 − least) ((1 + sin(θ − offset)) / 2)^exponent
    """

    least: float = field()
    exponent: float
    offset: float

    constant_amplitude = False

    def strongest_phase(self) -> float:
        """Return the peak, from which a(θ) falls alike both ways."""
        return float(wrap(np.array(self.offset + np.pi / 2)))

    def simple_phases(self) -> list[float]:
        """Return the peak, and the dip, which all but takes the surfaces away."""
        return [self.strongest_phase(), float(wrap(np.array(self.offset - np.pi / 2)))]

    def starts(self, uniform: Array, rng: np.random.Generator) -> Array:
        """Draw the rows ever wider around the peak, up to the whole circle.

        The best design often has every element near its peak, and few climbs from uniform phases
        get there: those in the dip reflect too little to feel a pull.
        """
        places = (np.arange(len(uniform)) + rng.random()) / max(1, len(uniform))
        widths = np.interp(places, *_START_WIDTHS)[:, None]
        return wrap(self.strongest_phase() + widths * uniform)

    def reflect(
        self, phases: Array, precision: Precision = DOUBLE
    ) -> tuple[Array, Callable[[Array], Array]]:
        """Return v and the pullback. The law is in double precision, which its dip needs."""
        (amplitude, derivative), turn = self._law(phases), np.exp(1j * phases)

        def pullback(d_v: Array) -> Array:
            d = d_v * turn.conj()  # along v, and across it
            slopes: Array = d.real + 1j * (derivative * d.real + (amplitude + _FAINT) * d.imag)
            return slopes

        return precision(amplitude * turn), pullback

    def best_turns(self, phases: Array, slopes: Array, step: float) -> tuple[Array, Array]:
        """Return the best turn by ±1, 2, 4, ... steps, and its gain to first order in v.

        Single steps would leave an element in the dip, where none of them changes much.
        """
        amplitude, derivative = self._law(phases)
        along, across = slopes.real, (slopes.imag - derivative * slopes.real) / (amplitude + _FAINT)
        sizes = step * 2.0 ** np.arange(round(np.log2(2 * np.pi / step)))
        turns = np.concatenate([sizes, -sizes[:-1]])
        reach = along[..., None] * np.cos(turns) + across[..., None] * np.sin(turns)
        gains = self._law(phases[..., None] + turns)[0] * reach
        return turns[gains.argmax(axis=-1)], gains.max(axis=-1) - amplitude * along

    def _law(self, phases: Array) -> tuple[Array, Array]:
        """Return a and da/dθ. An exponent up to 1/2 makes the dip a cusp, where this gives 0."""
        angles = np.asarray(phases, float) - self.offset
        base = 1 + np.sin(angles)
        rise = (1 - self.least) * (base / 2) ** self.exponent
        return self.least + rise, self.exponent * rise * ratio(np.cos(angles), base)
