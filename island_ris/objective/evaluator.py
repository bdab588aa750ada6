"""The forms of the objective that one realization needs, each built when first used."""

from functools import cached_property

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.statistics import ChannelStatistics
from island_ris.objective.calibration import Calibration, Choice
from island_ris.objective.couplings import Couplings
from island_ris.objective.forms import Forms
from island_ris.objective.network import Network
from island_ris.objective.powers import best_powers
from island_ris.objective.system import System
from island_ris.objective.target import Target


class Evaluator:
    """Fast forms to search on, and the exact one for every figure that is reported."""

    def __init__(
        self, stats: ChannelStatistics, tolerance: float, system: System | None = None
    ) -> None:
        self.stats, self.tolerance, self.system = stats, tolerance, system or System()
        self.network = Network.of(stats)
        self.forms = Forms(self.network, self.system)
        self.utility = self.forms.utility
        self._calibration = Calibration(self.forms, tolerance, guarded=False)

    @cached_property
    def choice(self) -> Choice:
        """The cuts that meet the tolerance."""
        return self._calibration.choose()

    @cached_property
    def form(self) -> Target:
        """The objective within the tolerance."""
        return Target.of(self.forms, self._calibration.form(self.choice))

    @cached_property
    def sketch(self) -> Target:
        """A far cheaper form to explore on, whose values are never reported."""
        return Target.of(self.forms, self.forms.sketch)

    def judge(self, phases: Array | None, start: Array | None = None) -> tuple[Array, Array]:
        """Return the powers and the exact SINRs of one phase vector, or of no surface at all.

        Powers that the system designs are the best for these phases, and no worse than `start`.
        """
        forms = self.forms
        if phases is None:
            forms = Forms(self.network.without_surfaces(), self.system)
            phases = np.zeros(self.stats.surfaces * self.stats.elements)
        powers = np.ones(self.stats.users)
        if self.system.power == "optimised":
            powers = best_powers(Couplings(forms, phases), forms.utility, start)
        return powers, forms.exact.sinr(phases[None], powers[None])[0]

    def checked_sinr(self, phases: Array) -> Array:
        """Return every user's exact SINR at full power, (I, S·N) -> (I, K)."""
        return self.forms.exact.sinr(phases)

    def user_throughput(self, sinr: Array) -> Array:
        """Turn SINRs into Mbit/s, with no weights."""
        return self.utility.rates(sinr)
