"""A kind of hardware: all that links, searches and result files know of the surfaces' settings."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.layout import Pullback
from island_ris.channel.senders import Senders
from island_ris.channel.statistics import ChannelStatistics
from island_ris.precision import DOUBLE, Precision
from island_ris.search.space import Space


class Hardware(ABC):
    """The surfaces of one realization. Its *settings* are the angles of its blocks, in a row."""

    constant_amplitude = False
    """Whether every |v| is 1. Then an uncorrelated surface ignores its settings."""
    least_amplitude = 0.0
    """No |v| is smaller, and none is above 1."""

    def __init__(self, stats: ChannelStatistics) -> None:
        self.stats = stats

    @abstractmethod
    def space(self, bits: int = 0) -> Space:
        """Return its blocks, with phases of so many bits, or continuous ones."""

    @abstractmethod
    def coefficients(
        self, settings: Array, precision: Precision = DOUBLE
    ) -> tuple[Array, Pullback]:
        """Return v toward each face, (..., size) -> (..., F, S·N), and the pullback to slopes."""

    @abstractmethod
    def simple_settings(self) -> Array:
        """Return designs that need no search, (n, size). The first is `mse`."""

    @cached_property
    def senders(self) -> Senders:
        """Who sends, and from which face. By default the users do, from the front."""
        return Senders.of(self.stats.pilot, np.ones((1, self.stats.surfaces, self.stats.users)))

    @cached_property
    def size(self) -> int:
        """The number of settings."""
        return self.space().size

    def variables(self, settings: Array) -> dict[str, Array]:
        """Return the settings as a result file names them: by default, block by block."""
        return self.space().named(settings)
