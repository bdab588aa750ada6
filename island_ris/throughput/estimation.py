"""The quality of the channel estimates, which the `nmse` design optimises."""

import numpy as np

from island_ris.arrays import Array
from island_ris.throughput.network import Network
from island_ris.throughput.traces import Traces


class EstimationQuality:
    """Σ_mk γ_mk/δ_mk. Maximising it minimises the summed normalised error Σ(1 − γ_mk/δ_mk)."""

    def __init__(self, network: Network) -> None:
        self._network, self._traces = network, Traces(network)

    def values(self, phases: Array) -> Array:
        """Evaluate a population, (I, N) -> (I,)."""
        return self.values_and_gradients(phases)[0]

    def values_and_gradients(self, phases: Array) -> tuple[Array, Array]:
        """Evaluate a population with its gradients, (I,) and (I, N)."""
        traces, pullback = self._traces(np.exp(1j * phases))
        delta = traces + self._network.beta
        received = self._network.shares_pilot @ delta + 1
        # The ratios on one pilot sum to 1 − 1/received, whose slope in each δ is 1/received².
        return (delta / received).sum(axis=(1, 2)), pullback(received**-2)
