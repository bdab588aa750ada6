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

    def powers(self, phases: Array | None, start: Array | None = None) -> Array:
        """Return the system's powers for one phase vector, or for no surface at all.

        Powers that it designs are the best for these phases, and no worse than `start`.
        """
        if self.system.power == "full":
            return np.ones(self.stats.users)
        forms, vector = self._seen_with(phases)
        return best_powers(Couplings(forms, vector), forms.utility, start)

    def sinr(self, phases: Array | None, powers: Array | None = None) -> Array:
        """Return the exact SINRs of one phase vector, or of no surface at all."""
        forms, vector = self._seen_with(phases)
        sinr: Array = forms.exact.sinr(vector[None], None if powers is None else powers[None])[0]
        return sinr

    def _seen_with(self, phases: Array | None) -> tuple[Forms, Array]:
        if phases is not None:
            return self.forms, phases
        bare = Forms(self.network.without_surfaces(), self.system)
        return bare, np.zeros(self.stats.surfaces * self.stats.elements)
