"""Passive surfaces, whose elements each have one phase and reflect toward the front."""

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.layout import Pullback
from island_ris.channel.statistics import ChannelStatistics
from island_ris.hardware.base import Hardware
from island_ris.hardware.element import Element
from island_ris.hardware.phases import Phases
from island_ris.precision import DOUBLE, Precision
from island_ris.search.space import Space


class Passive(Hardware):
    """Its settings are the S·N phases."""

    def __init__(self, stats: ChannelStatistics, element: Element) -> None:
        super().__init__(stats)
        self.element = element
        self.constant_amplitude, self.least_amplitude = element.constant_amplitude, element.least

    def space(self, bits: int = 0) -> Space:
        return Space(Phases(self.stats.surfaces, self.stats.elements, bits, self.element))

    def coefficients(
        self, settings: Array, precision: Precision = DOUBLE
    ) -> tuple[Array, Pullback]:
        v, pullback = self.element.reflect(settings, precision)
        return v[..., None, :], lambda d_v: pullback(d_v[..., 0, :])

    def simple_settings(self) -> Array:
        """Give all elements one phase."""
        return np.outer(self.element.simple_phases(), np.ones(self.size))
