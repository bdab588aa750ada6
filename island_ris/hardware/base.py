"""A kind of hardware: all that links, searches and result files know of the surfaces' settings."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.guests import Guest, noise_guests, with_guests, with_surfaces
from island_ris.channel.layout import Pullback
from island_ris.channel.senders import Senders
from island_ris.channel.statistics import ChannelStatistics
from island_ris.hardware.panel import Panel
from island_ris.hardware.phases import Phases
from island_ris.precision import DOUBLE, Precision
from island_ris.search.space import Space

Variables = Mapping[str, Array]
"""A design as users and result files know it: "phases", and whatever else its kind sets."""


class Hardware(ABC):
    """The surfaces of one realization. Its *settings* are the angles of its blocks, in a row."""

    names: tuple[str, ...] = ("phases",)
    """Of its variables."""
    faces = 1
    """With only one, the users behind a surface lose their hops to it."""
    constant_amplitude = False
    """Whether every |v| is 1. Then an uncorrelated surface ignores its settings."""
    even = False
    """Whether all elements of a surface have one |v|."""
    least_amplitude = 0.0
    """No |v| is smaller."""
    amplifier_noise = 0.0
    """What each element adds to its input, over a receiver's noise."""
    probes: tuple[Guest, ...] = ()
    """One for each surface, if the link must tell how near its output is to a limit."""

    def __init__(self, stats: ChannelStatistics, panel: Panel) -> None:
        if self.faces == 1 and stats.behind.any():
            stats = with_surfaces(stats, [links.in_front() for links in stats.surface_links])
        self.stats, self.panel = stats, panel
        self.amplitudes: Array = np.ones(stats.surfaces)
        """Of each surface: no |v| is larger."""

    @abstractmethod
    def space(self, bits: int = 0) -> Space:
        """Return its blocks, the phases first, with so many bits or continuous ones."""

    @abstractmethod
    def of_groups(self, settings: Array, precision: Precision) -> tuple[Array, Pullback]:
        """Return v toward each face, (..., size) -> (..., F, groups), and the pullback."""

    @abstractmethod
    def variables(self, settings: Array) -> dict[str, Array]:
        """Return one design's variables, for each element or each surface."""

    @abstractmethod
    def settings_of(self, given: Variables) -> tuple[Array, Pullback]:
        """Undo `variables` for rows of designs, of which only the phases need be given.

        The pullback takes slopes to those of the groups' phases. A value that the hardware cannot
        have raises `InputError`.
        """

    def one_design(self, given: Variables) -> Array:
        """Return the settings of one design's variables."""
        return np.asarray(
            self.settings_of({name: each[None] for name, each in given.items()})[0][0]
        )

    @classmethod  # noqa: B027
    def unite(cls, drops: Sequence[Self]) -> None:
        """Make equal settings mean one design in all these drops, if they do not already."""

    def coefficients(
        self, settings: Array, precision: Precision = DOUBLE
    ) -> tuple[Array, Pullback]:
        """Return v toward each face, (..., size) -> (..., F, S·N), and the pullback to slopes."""
        of_groups, pull_groups = self.of_groups(settings, precision)
        v, pull_elements = self.panel.wired(of_groups, precision)
        return v, lambda d_v: pull_groups(pull_elements(d_v))

    def simple_settings(self) -> Array:
        """Return designs that give all elements one phase, (n, size). The first is `mse`."""
        phases = np.outer(self.panel.element.simple_phases(), np.ones(self.panel.groups))
        return self.settings_of({"phases": phases})[0]

    @cached_property
    def size(self) -> int:
        """The number of settings."""
        return self.space().size

    @cached_property
    def senders(self) -> Senders:
        """Who sends, and from which face."""
        behind = self.stats.behind.reshape(-1, self.stats.users)
        return Senders.of(self.stats.pilot, np.stack([~behind, behind][: self.faces]), self._guests)

    @cached_property
    def heard(self) -> ChannelStatistics:
        """The statistics, with a row for each of the `senders`."""
        return with_guests(self.stats, self._guests, self.amplifier_noise)

    @property
    def _guests(self) -> list[Guest]:
        noisy = self.amplifier_noise or any(links.noise for links in self.stats.surface_links)
        return [*self.probes, *noise_guests(self.stats)] if noisy else []

    def _phases(self, bits: int, name: str = "phases") -> Phases:
        surfaces = self.stats.surfaces
        return Phases(
            surfaces, self.panel.groups // (surfaces or 1), bits, self.panel.element, name
        )

    def _given_phases(self, given: Variables, name: str = "phases") -> Array:
        return self.panel.by_group(name.replace("_", " "), given[name], angles=True)
