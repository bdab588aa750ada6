"""The quality of the channel estimates, which the `nmse` design optimises."""

import numpy as np

from island_ris.arrays import Array
from island_ris.estimation.network import Network
from island_ris.hardware.base import Hardware
from island_ris.moments.traces import Traces
from island_ris.precision import DOUBLE


class EstimationQuality:
    """Σ_mk γ_mk/δ_mk. Maximising it minimises the summed normalised error Σ(1 − γ_mk/δ_mk)."""

    def __init__(self, hardware: Hardware) -> None:
        network, self._hardware = Network.of(hardware.stats, hardware.senders), hardware
        self._estimator = network.estimator(DOUBLE, all_links=True)
        self._traces = [Traces.exact(reflector) for reflector in network.reflectors]

    def values(self, settings: Array) -> Array:
        """Evaluate a population."""
        return self.slopes(settings)[0]

    def slopes(self, settings: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Evaluate a population with its slopes. See `search.problem.Objective`."""
        v, pull_v = self._hardware.coefficients(settings)
        surfaces = zip(self._traces, np.split(v, len(self._traces), axis=2), strict=True)
        traces, pullbacks = zip(*(stage(own) for stage, own in surfaces), strict=True)
        estimates = self._estimator(traces)
        d_v = [pull(d) for pull, d in zip(pullbacks, estimates.pull_quality(), strict=True)]
        return estimates.quality.sum(axis=(1, 2)), pull_v(np.concatenate(d_v, axis=2))
