"""The objective as the searches see it: a function of angles alone.

Where the powers are designed too, each is one more angle ψ after the phases, with
η = cos⁴(ψ/2). Every search then treats it as it does a phase, and no bound needs handling. The
fourth power spreads the decades that fairness asks for over a wide range of ψ.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from island_ris.arrays import Array
from island_ris.objective.closed_form import ClosedForm
from island_ris.objective.forms import Forms


def powers_of(angles: Array) -> Array:
    """Return η for each ψ."""
    powers: Array = np.cos(angles / 2) ** 4
    return powers


@dataclass(frozen=True)
class Target:
    """A form over points that hold `elements` phases and then `powers` angles."""

    form: ClosedForm
    elements: int
    powers: int

    @classmethod
    def of(cls, forms: Forms, form: ClosedForm) -> Self:
        """Give one of the forms the variables that its system designs."""
        stats = forms.network.stats
        powers = stats.users if forms.system.power == "optimised" else 0
        return cls(form, stats.surfaces * stats.elements, powers)

    @property
    def size(self) -> int:
        """The length of a point."""
        return self.elements + self.powers

    def split(self, points: Array) -> tuple[Array, Array | None]:
        """Return the phases and the powers, if those are designed."""
        phases, angles = points[:, : self.elements], points[:, self.elements :]
        return phases, powers_of(angles) if self.powers else None

    def values(self, points: Array) -> Array:
        """Evaluate a population."""
        return self.form.values(*self.split(points))

    def slopes(self, points: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Evaluate a population with its complex slopes. See `search.problem.Objective`."""
        values, turns, d_powers = self.form.slopes(*self.split(points), sharpness)
        if not self.powers:
            return values, turns
        half = points[:, self.elements :] / 2
        return values, np.hstack([turns, -2j * d_powers * np.cos(half) ** 3 * np.sin(half)])

    def values_and_gradients(self, points: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Evaluate a population with its gradients."""
        values, slopes = self.slopes(points, sharpness)
        return values, slopes.imag
