"""The quality of the channel estimates, which the `nmse` design optimises."""

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.estimation.network import Network
from island_ris.estimation.protocol import EstimateGradients
from island_ris.hardware.base import Hardware
from island_ris.links.maximum_ratio.closed_form import Traced
from island_ris.links.maximum_ratio.surfaces import SurfaceTerms
from island_ris.moments.traces import traces_of
from island_ris.precision import DOUBLE


class EstimationQuality:
    """Σ_mk tr Γ_mk / tr Δ_mk. Maximising it minimises the summed normalised error."""

    def __init__(self, hardware: Hardware) -> None:
        self._network, self._hardware = Network.of(hardware), hardware
        self._surfaces = [SurfaceTerms(traces_of(each)) for each in self._network.reflectors]

    def values(self, settings: Array) -> Array:
        return self.slopes(settings)[0]

    def slopes(self, settings: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Evaluate a population with its slopes. See `search.problem.Objective`."""
        network, (v, pull_v) = self._network, self._hardware.coefficients(settings)
        traced = Traced(self._surfaces, v)
        estimates = network.estimator(DOUBLE, all_links=True)(traced.traces)
        gain = traced.gains(network.direct_gain)
        d_signal = ratio(1, network.stats.antennas * gain)
        d_signal[:, network.senders.users :] = 0
        quality, nobody = estimates.signal * d_signal, np.zeros(gain.shape[:2])
        d = EstimateGradients(d_signal, 0 * gain, 0 * estimates.leakage(None), {})
        d_traces = list(estimates.pullback(d, nobody, None, [])[0])
        traced.pull_gains(-ratio(quality, gain), d_traces)
        return quality.sum(axis=(1, 2)), pull_v(traced.pullback(d_traces, [0.0] * len(d_traces)))
