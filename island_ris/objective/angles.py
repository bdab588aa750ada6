"""The objective as the searches see it: a function of angles alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from island_ris.arrays import Array
from island_ris.objective.form import Accuracy
from island_ris.objective.link import Link
from island_ris.objective.powers import PowerAngles, Powers
from island_ris.objective.throughput import Differential, Throughput
from island_ris.search.space import Space


@dataclass(frozen=True)
class AngleObjective:
    """A throughput over *points*: the hardware's settings, and then the angles of any `powers`."""

    throughput: Throughput
    powers: Powers | None = None

    @classmethod
    def of(cls, link: Link, accuracy: Accuracy, *, powers: bool = True) -> Self:
        """Return the objective over the settings, and the `powers` if the system designs them."""
        designed = link.searched_powers if powers and link.system.power == "optimised" else None
        return cls(link.at(accuracy), designed)

    def space(self, bits: int = 0) -> Space:
        """Return the blocks of its points."""
        fair = self.throughput.utility.name != "sum"
        powers = [PowerAngles(self.powers, fair=fair)] if self.powers else []
        return Space(*self.throughput.hardware.space(bits).blocks, *powers)

    def split(self, points: Array) -> tuple[Array, Array | None]:
        """Return the settings, and the powers if those are designed."""
        size = self.throughput.hardware.size
        return points[:, :size], self.powers.of_angles(points[:, size:])[0] if self.powers else None

    def values(self, points: Array) -> Array:
        return self.throughput.values(*self.split(points))

    def differential(self, points: Array, sharpness: float = np.inf) -> Differential:
        """Evaluate a population, with the slopes of all its angles."""
        if not self.powers:
            return self.throughput.differential(points, None, sharpness)
        size = self.throughput.hardware.size
        powers, pull_angles = self.powers.of_angles(points[:, size:])
        found = self.throughput.differential(points[:, :size], powers, sharpness)
        return found._replace(slopes=np.hstack([found.slopes, 1j * pull_angles(found.d_powers)]))

    def slopes(self, points: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Evaluate a population with its slopes. See `search.problem.Objective`."""
        return self.differential(points, sharpness)[:2]

    def values_and_gradients(self, points: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Evaluate a population with its gradients."""
        values, slopes = self.slopes(points, sharpness)
        return values, slopes.imag
