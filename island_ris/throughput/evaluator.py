"""The forms of the throughput that one realization needs, each built when first used."""

from functools import cached_property

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.statistics import ChannelStatistics
from island_ris.throughput.calibration import (
    cut_form,
    exact_form,
    fast_form,
    sketch_form,
    worth_cutting,
)
from island_ris.throughput.closed_form import ClosedForm
from island_ris.throughput.network import Network
from island_ris.throughput.subspaces import Cut, Subspaces
from island_ris.throughput.traces import Traces

REPORTED_ERROR = 1e-6
_CHEAP_PRODUCTS = 2e7  # up to this M·K·N³, whole matrices are the quickest way to report
_LEVELS = (  # the cuts of T2 and of T3, which is the smaller term
    (Cut(1e-8, 1e-7), Cut(3e-7, 3e-6)),
    (Cut(1e-10, 1e-9), Cut(1e-8, 1e-7)),
    (Cut(1e-13, 1e-11), Cut(1e-11, 1e-9)),
)


class Evaluator:
    """A fast form to search on, and a checked one for every figure that is reported."""

    def __init__(self, stats: ChannelStatistics, tolerance: float) -> None:
        self.stats, self.tolerance, self.network = stats, tolerance, Network.of(stats)
        self._levels: dict[Cut, ClosedForm] = {}

    @cached_property
    def _spaces(self) -> Subspaces:
        return Subspaces(self.network)

    @cached_property
    def form(self) -> ClosedForm:
        """The closed form within the tolerance."""
        if self.tolerance == 0:
            return exact_form(self.network)
        return fast_form(self._spaces, self.tolerance)

    @cached_property
    def sketch(self) -> ClosedForm:
        """A far cheaper form to explore on, whose values are never reported."""
        return sketch_form(self._spaces)

    def checked_sinr(self, phases: Array) -> Array:
        """Return every user's SINR to `REPORTED_ERROR`, (I, N) -> (I, K).

        Ever finer cuts are evaluated at these very phases until two agree that closely, and the
        finer one is returned. Whole matrices decide if none do.
        """
        if self.tolerance == 0:
            return self.form.sinr(phases)
        if self.network.beta.size * self.stats.elements**3 > _CHEAP_PRODUCTS:
            previous = None
            for t2, t3 in _LEVELS:
                if not worth_cutting(self._spaces, t3):
                    break
                if t2 not in self._levels:
                    self._levels[t2] = cut_form(self._spaces, t2, t3)
                sinr = self._levels[t2].sinr(phases)
                if previous is not None and np.allclose(previous, sinr, REPORTED_ERROR, atol=0):
                    return sinr
                previous = sinr
        return exact_form(self.network).sinr(phases)

    def direct_sinr(self) -> Array:
        """Return every user's SINR with no surface at all, (K,)."""
        bare = self.network.without_surface()
        sinr: Array = ClosedForm(bare, Traces(bare), []).sinr(np.zeros((1, self.stats.elements)))[0]
        return sinr

    def user_throughput(self, sinr: Array) -> Array:
        """Turn SINRs into Mbit/s, with no weights."""
        rates: Array = self.stats.data_bandwidth_mhz * np.log1p(sinr) / np.log(2)
        return rates
