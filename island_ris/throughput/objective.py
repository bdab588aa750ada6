"""The sum throughput as users call it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError
from island_ris.search.options import SearchOptions
from island_ris.search.problem import wrap
from island_ris.throughput.evaluator import Evaluator


class SumThroughput:
    """f(θ) = Σ_k w_k B (1 − τ_p/τ_c) log2(1 + SINR_k), in Mbit/s.

    Every method takes phases in radians: one vector, (N,), or a population, (I, N). Results then
    have a leading axis of length I.

    Args:
        stats: The channel statistics.
        tolerance: The relative error allowed in f, up to 0.1. The default is exact to 1e-9;
            1e-3 is about a thousand times as fast, after a short calibration.
    """

    def __init__(self, stats: ChannelStatistics, tolerance: float = 0.0) -> None:
        self.stats = require_statistics(stats)
        self.tolerance = SearchOptions.parse({"tolerance": tolerance or 0}).tolerance
        self._evaluator = Evaluator(stats, self.tolerance)
        self._form = self._evaluator.form

    def __call__(self, phases: ArrayLike) -> Any:
        """Return f: a float for one vector, or (I,)."""
        values = self._form.values(self._population(phases))
        return values if np.ndim(phases) == 2 else float(values[0])

    def value_and_gradient(self, phases: ArrayLike) -> tuple[Any, Array]:
        """Return f and its analytic gradient in Mbit/s per radian: a float and (N,)."""
        values, gradients = self._form.values_and_gradients(self._population(phases))
        return (values, gradients) if np.ndim(phases) == 2 else (float(values[0]), gradients[0])

    def sinr(self, phases: ArrayLike) -> Array:
        """Return each user's linear SINR, (K,). It is right to 1e-6 whatever the tolerance."""
        sinr = self._evaluator.checked_sinr(self._population(phases))
        return sinr if np.ndim(phases) == 2 else sinr.ravel()

    def user_throughput(self, phases: ArrayLike) -> Array:
        """Return each user's throughput in Mbit/s, (K,), with no weights and as exact as `sinr`."""
        return self._evaluator.user_throughput(self.sinr(phases))

    def _population(self, phases: ArrayLike) -> Array:
        array, elements = checks.numbers("phases", phases), self.stats.elements
        if array.ndim not in (1, 2) or array.shape[-1] != elements:
            raise InputError(
                f"phases has shape {array.shape}; expected ({elements},) or (I, {elements})"
            )
        return wrap(array.reshape(-1, elements))


def require_statistics(stats: object) -> ChannelStatistics:
    """Refuse a file name or a dictionary in the place of statistics."""
    if not isinstance(stats, ChannelStatistics):
        raise InputError(
            f"stats is a {type(stats).__name__}; expected ChannelStatistics, "
            "from load_statistics(path) or ChannelStatistics(**arrays)"
        )
    return stats
