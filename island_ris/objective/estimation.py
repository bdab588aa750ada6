"""The quality of the channel estimates, which the `nmse` design optimises."""

import numpy as np

from island_ris.arrays import Array
from island_ris.objective.network import Network
from island_ris.precision import DOUBLE
from island_ris.surface.traces import Traces


class EstimationQuality:
    """Σ_mk γ_mk/δ_mk. Maximising it minimises the summed normalised error Σ(1 − γ_mk/δ_mk)."""

    def __init__(self, network: Network) -> None:
        self._estimator = network.estimator(DOUBLE)
        self._traces = [Traces.exact(reflector) for reflector in network.reflectors]

    def values(self, phases: Array) -> Array:
        """Evaluate a population, (I, S·N) -> (I,)."""
        return self.slopes(phases)[0]

    def slopes(self, phases: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Evaluate a population with its complex slopes. See `search.problem.Objective`."""
        turns = np.split(np.exp(1j * phases), len(self._traces), axis=1)
        found = [traces(v) for traces, v in zip(self._traces, turns, strict=True)]
        estimates = self._estimator([traces for traces, _ in found])
        parts = zip(found, estimates.pull_quality(), turns, strict=True)
        slopes = [pullback(d_traces) * v.conj() for (_, pullback), d_traces, v in parts]
        return estimates.quality.sum(axis=(1, 2)), np.hstack(slopes)
