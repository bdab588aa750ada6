"""Passive surfaces, whose elements each have one phase and reflect toward the front."""

from island_ris.arrays import Array
from island_ris.channel.layout import Pullback
from island_ris.channel.statistics import ChannelStatistics
from island_ris.hardware.base import Hardware, Variables
from island_ris.hardware.panel import Panel
from island_ris.precision import Precision
from island_ris.search.space import Space


class Passive(Hardware):
    """Its settings are the groups' phases."""

    def __init__(self, stats: ChannelStatistics, panel: Panel) -> None:
        super().__init__(stats, panel)
        self.constant_amplitude = self.even = panel.element.constant_amplitude and panel.whole
        self.least_amplitude = panel.element.least * panel.whole

    def space(self, bits: int = 0) -> Space:
        return Space(self._phases(bits))

    def of_groups(self, settings: Array, precision: Precision) -> tuple[Array, Pullback]:
        v, pullback = self.panel.element.reflect(settings, precision)
        return v[..., None, :], lambda d_v: pullback(d_v[..., 0, :])

    def variables(self, settings: Array) -> dict[str, Array]:
        return {"phases": self.panel.by_element(settings)}

    def settings_of(self, given: Variables) -> tuple[Array, Pullback]:
        return self._given_phases(given), lambda slopes: slopes
