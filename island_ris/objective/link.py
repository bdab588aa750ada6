"""A link: all that searches, studies and the API know of how signals are sent and received."""

from abc import ABC, abstractmethod
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self
from weakref import WeakValueDictionary

import numpy as np

from island_ris.arrays import FIRST, Array, Origin
from island_ris.channel.statistics import ChannelStatistics
from island_ris.objective.consumption import within_total
from island_ris.objective.form import Accuracy, Computation, Form, Sinrs
from island_ris.objective.powers import Powers, UserPowers
from island_ris.objective.system import System
from island_ris.objective.throughput import Throughput
from island_ris.objective.utility import Utility


class Design(NamedTuple):
    """What is set for a realization, on its way from a search to the result file."""

    settings: Array
    """The hardware's angles, block by block."""
    coefficients: Array
    """The v that they give, toward each face, (F, S·N)."""
    powers: Array | None
    """None for full power, which the downlink splits by its rule."""


class Reported(NamedTuple):
    """One design in the exact form."""

    powers: Array
    sinr: Array
    error: Array
    """The standard error of each SINR, which is 0 where it is exact."""
    loads: Array
    """Each probed surface's output in the data over its limit, and below them their errors."""

    @classmethod
    def of(cls, powers: Array, values: Array, errors: Array, users: int) -> Self:
        """Part a form's values into the users' SINRs and the loads."""
        return cls(powers, values[:users], errors[:users], np.array([values, errors])[:, users:])


class Link(ABC):
    """One realization under one system. A subclass gives `form` and `best_powers`.

    The defaults suit a link in which each user has one power. Costly work should wait until a
    form is asked for, and be kept for the next. `tolerance` is the relative error of the objective
    that fast forms may have. `origin` names the draws of any flaws, and of a sampled link's fading.
    """

    long_climbs: ClassVar[bool] = False
    """A hint for the searches, which `search.problem.Problem` explains."""
    finest_search: ClassVar[Accuracy] = Accuracy.EXACT
    """The finest form that may choose between designs. Draws that judge must never do so."""

    def __init__(
        self,
        stats: ChannelStatistics,
        system: System,
        tolerance: float = 0.0,
        origin: Origin = FIRST,
    ) -> None:
        self.system, self.tolerance, self.origin = system, tolerance, origin
        self.hardware = system.hardware(within_total(system, stats), origin)
        self.stats = self.hardware.stats
        self.utility = Utility.of(self.stats, system.objective)
        # Each refers to this link. A cycle would keep its matrices long after the realization.
        self._throughputs = WeakValueDictionary[Accuracy, Throughput]()

    @abstractmethod
    def form(self, accuracy: Accuracy) -> Form:
        """Build a way to compute the SINRs.

        Under `power = "full"`, only the exact form is ever given powers.
        """

    @abstractmethod
    def best_powers(self, v: Array, start: Array | None) -> Array:
        """Return the best powers for the utility at one v, (F, S·N), no worse than any `start`."""

    @property
    def ideal(self) -> "Link":
        """This link as designs know it, with no errors or failures of the elements."""
        return self if self.hardware.panel.flaws is None else self._flawless

    @cached_property
    def _flawless(self) -> "Link":
        return type(self)(self.stats, self.system.flawless, self.tolerance, self.origin)

    @property
    def guide(self) -> "Link":
        """A link with a closed form, whose peaks are good starts: this one, if it has any."""
        return self

    @property
    def estimated(self) -> bool:
        """Whether the exact form is so dear that `report` estimates it."""
        return False

    @property
    def further_rounds(self) -> int:
        """A hint for the searches, which `search.problem.Problem` explains."""
        return 0

    @property
    def powers(self) -> Powers:
        """Which powers are allowed."""
        return UserPowers(self.stats.users)

    @property
    def searched_powers(self) -> Powers:
        """Those that a search varies and `best_powers` gives. `report` turns them into `powers`."""
        return self.powers

    def full_powers(self, v: Array) -> Array:
        """Return the powers that a form takes for None, at one v."""
        return np.ones(self.stats.users)

    def general_form(self) -> Form:
        """Return an exact form for any v, also one that the hardware cannot give."""
        return self.at(Accuracy.EXACT).form

    def with_guests(self, powers: Array) -> Array:
        """Append the guests' powers to the users'. In the downlink, no AP gives them any."""
        senders = self.hardware.senders
        own = senders.power[senders.users :] * (self.system.link == "uplink")
        return _appended(powers, own) if senders.guests else powers

    def of_users(self, sinrs: Computation) -> Computation:
        """Hide the guests of a computation that has a row for each sender, but for the probes."""
        senders, probes = self.hardware.senders, len(self.hardware.probes)
        if not senders.guests:
            return sinrs

        def compute(v: Array, powers: Array | None) -> Sinrs:
            found = sinrs(v, None if powers is None else self.with_guests(powers))
            shown = np.s_[:, : senders.users + probes]

            def pullback(d_sinr: Array) -> tuple[Array, Array]:
                d_v, d_powers = found.pullback(_appended(d_sinr, np.zeros(senders.guests - probes)))
                return d_v, d_powers[..., : senders.users]

            return Sinrs(
                found.values[shown],
                pullback,
                lambda: np.broadcast_to(found.error(), found.values.shape)[shown],
            )

        return compute

    def resampled(self, key: int) -> Form:
        """Return a form on a few fresh draws, which `key` names. A closed form needs none."""
        return self.at(Accuracy.FAST).form

    def be_lenient(self) -> None:  # noqa: B027
        """Let the exact form be slightly off, before its first use. It must then report nothing."""

    def export_set_up(self) -> Any:
        """Do the costly part of the set-up, and return it as a tree that `codec` can encode."""
        return None

    def import_set_up(self, exported: Any) -> None:  # noqa: B027
        """Take over what another rank exported, so that both give the same bits."""

    def design(self, settings: Array, powers: Array | None = None) -> Design:
        """Return the design with these settings."""
        return Design(settings, self.hardware.coefficients(settings)[0], powers)

    def powered(self, point: Array, powers: Array | None = None) -> Design:
        """Return a point's design with its best powers, unless they are given or full."""
        settings, angles = np.split(point, [self.hardware.size])
        design = self.design(settings, powers)
        if powers is not None or self.system.power == "full":
            return design
        start = self.searched_powers.of_angles(angles[None])[0][0] if len(angles) else None
        return design._replace(powers=self.best_powers(design.coefficients, start))

    def report(self, design: Design) -> Reported:
        """Judge a design, and spell its powers out."""
        powers = self.full_powers(design.coefficients) if design.powers is None else design.powers
        sinr = self.at(Accuracy.EXACT).sinr(design.settings[None], powers[None])[0]
        return Reported.of(powers, sinr, np.zeros_like(sinr), self.stats.users)

    def at(self, accuracy: Accuracy) -> Throughput:
        """Return the objective at an accuracy. Its form is built anew unless someone holds it."""
        if (found := self._throughputs.get(accuracy)) is None:
            found = self._throughputs[accuracy] = self.throughput(self.form(accuracy))
        return found

    def throughput(self, form: Form) -> Throughput:
        """Return the objective of any form of this link."""
        return Throughput(self.hardware, form, self.utility, partial(self.at, Accuracy.EXACT))


def _appended(rows: Array, more: Array) -> Array:
    return np.concatenate([rows, np.broadcast_to(more, (*rows.shape[:-1], len(more)))], axis=-1)
