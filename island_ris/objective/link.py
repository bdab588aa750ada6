"""A link: all that searches, studies and the API know of how signals are sent and received."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any, ClassVar, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.statistics import ChannelStatistics
from island_ris.objective.form import Accuracy, Form
from island_ris.objective.powers import Powers, UserPowers
from island_ris.objective.system import System
from island_ris.objective.throughput import Throughput
from island_ris.objective.utility import Utility


class Reported(NamedTuple):
    """One design in the exact form."""

    powers: Array
    sinr: Array
    error: Array
    """The standard error of each SINR, which is 0 for a closed form."""


class Link(ABC):
    """One realization under one system. A subclass gives `form` and `best_powers`.

    The defaults suit a link in which each user has one power. Costly work should wait until a
    form is asked for, and be kept for the next. `tolerance` is the relative error of the objective
    that fast forms may have.
    """

    long_climbs: ClassVar[bool] = False
    """A hint for the searches, which `search.problem.Problem` explains."""
    finest_search: ClassVar[Accuracy] = Accuracy.EXACT
    """The finest form that may choose between designs. Draws that judge must never do so."""

    def __init__(self, stats: ChannelStatistics, system: System, tolerance: float = 0.0) -> None:
        self.stats, self.system, self.tolerance = stats, system, tolerance
        self.element, self.utility = system.element, Utility.of(stats, system.objective)
        # Each refers to this link. A cycle would keep its matrices long after the realization.
        self._throughputs = WeakValueDictionary[Accuracy, Throughput]()

    @abstractmethod
    def form(self, accuracy: Accuracy) -> Form:
        """Build a way to compute the SINRs.

        Under `power = "full"`, only the exact form is ever given powers.
        """

    @abstractmethod
    def best_powers(self, v: Array, start: Array | None) -> Array:
        """Return the best powers for the utility at one v, (S·N,), no worse than any `start`."""

    @property
    def guide(self) -> "Link":
        """A link with a closed form, whose peaks are good starts: this one, if it has any."""
        return self

    @property
    def powers(self) -> Powers:
        """Which powers are allowed."""
        return UserPowers(self.stats.users)

    @property
    def searched_powers(self) -> Powers:
        """Those that a search varies and `best_powers` gives. `report` turns them into `powers`."""
        return self.powers

    @property
    def snr(self) -> float:
        """A sender's whole power over the noise power."""
        return self.stats.uplink_snr

    def describe(self) -> str:
        """Name the link and the settings that it reads."""
        return f"{self.system.link}, {self.system.power} power"

    def full_powers(self, v: Array) -> Array:
        """Return the powers that a form takes for None, at one v."""
        return np.ones(self.powers.shape)

    def export_set_up(self) -> Any:
        """Do the costly part of the set-up, and return it as a tree that `codec` can encode."""
        return None

    def import_set_up(self, exported: Any) -> None:  # noqa: B027
        """Take over what another rank exported, so that both give the same bits."""

    def designed_powers(self, phases: Array, angles: Array) -> Array | None:
        """Return the best powers for one phase vector, from any `angles`, or None at full power."""
        if self.system.power == "full":
            return None
        start = self.searched_powers.of_angles(angles[None])[0][0] if len(angles) else None
        return self.best_powers(self.element.reflect(phases)[0], start)

    def report(self, phases: Array, powers: Array | None = None) -> Reported:
        """Judge one phase vector, at full power unless `powers` are given."""
        powers = self.full_powers(self.element.reflect(phases)[0]) if powers is None else powers
        sinr = self.at(Accuracy.EXACT).sinr(phases[None], powers[None])[0]
        return Reported(powers, sinr, np.zeros_like(sinr))

    def at(self, accuracy: Accuracy) -> Throughput:
        """Return the objective at an accuracy. Its form is built anew unless someone holds it."""
        if (found := self._throughputs.get(accuracy)) is None:
            found = self._throughputs[accuracy] = self.throughput(self.form(accuracy))
        return found

    def throughput(self, form: Form) -> Throughput:
        """Return the objective of any form of this link."""
        return Throughput(self.element, form, self.utility, partial(self.at, Accuracy.EXACT))
