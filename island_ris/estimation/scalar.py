"""Estimates at APs with one antenna, or with L that are uncorrelated and have no line of sight.

All matrices are then multiples of the identity: Δ_mk = δ_mk I, Ψ_m = ψ_m I and Q_mk = c_mk I.
Arrays are (I, K, M), so that sums over the APs run along memory.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.senders import Senders
from island_ris.estimation.protocol import EstimateGradients, Locals
from island_ris.estimation.served import Clusters


@dataclass
class ScalarEstimator:
    """The direct links, (K, M)."""

    gain: Array
    """β + |ḡ|²."""
    los_squared: Array | None
    """|ḡ|⁴, if there is a line of sight."""
    antennas: int
    noise: float
    senders: Senders
    clusters: Clusters

    def __post_init__(self) -> None:
        self.footprint = 8 * self.gain.size

    def __call__(self, traces: Sequence[Array]) -> "ScalarEstimates":
        return ScalarEstimates(self, traces)


class ScalarEstimates:
    """c_mk = δ_mk / ψ_m, with ψ_m = Σ_{i∈P_k} δ_mi + 1: eq. (6) and eq. (7). See `Estimates`."""

    def __init__(self, direct: ScalarEstimator, traces: Sequence[Array]) -> None:
        self._direct, self._aps, self._senders = direct, direct.gain.shape[1], direct.senders
        self._parts = [each.shape[2] // self._aps for each in traces]
        self._delta = delta = sum(map(self._by_ap, traces), direct.gain)
        senders = direct.senders
        self._psi_inverse = senders.piloted[:, None] / senders.psi(delta)[:, senders.pilot]
        self._c = delta * self._psi_inverse
        self._trace_q = self._c * direct.antennas if direct.antennas > 1 else self._c
        self.signal = delta * self._trace_q
        self.clusters = direct.clusters

    def path_gains(self, surface: int) -> Array:
        """Return tr Q_mk for each path."""
        return self._trace_q if self._parts[surface] == 1 else np.tile(self._trace_q, 2)

    def t1(self, powers: Array) -> Array:
        """Return tr Γ_mk (Σ_i η_i δ_mi + noise), less T6's c_mk² Σ_{i∈P} η_i |ḡ_mi|⁴."""
        t1: Array = self.signal * self._received(powers)
        if (los := self._direct.los_squared) is not None:
            t1 -= self._times_trace_q_squared(self._senders.pool(los, powers))
        return t1

    def t1_by_sender(self, factors: Array) -> Array:
        return self._pull_t1(factors)[1]

    def t3(self, local: Locals) -> Array | float:
        """Return tr Q_mk² times the local terms."""
        total = self._summed(local)
        return 0.0 if total is None else self._times_trace_q_squared(total)

    def leakage(self, weights: Array | None) -> Array:
        """Return Σ_m w_mk δ_mi tr Q_mk."""
        weighted = self._trace_q if weights is None else weights * self._trace_q
        leakage: Array = weighted @ self._delta.mT
        return leakage

    @property
    def leakage_by_ap(self) -> Array:
        """δ_mi tr Q_mk."""
        others = self._delta[:, self._senders.other_indices]
        return self.clusters.gather(self._trace_q[:, :, None] * others)

    def pull_local(self, d_t3: Array, wanted: Sequence[bool]) -> Sequence[Array]:
        if not any(wanted):
            return [d_t3] * len(wanted)
        d_total = self._pull_pooled(d_t3)
        return [d_total if n == 1 else np.dstack([d_total, 2 * d_total]) for n in self._parts]

    def pull_weights(self, d_leakage: Array) -> Array:
        d_weights: Array = d_leakage @ self._delta * self._trace_q
        return d_weights

    def pullback(
        self, d: EstimateGradients, powers: Array, weights: Array | None, local: Locals
    ) -> tuple[Sequence[Array], Array]:
        senders, delta, c, trace_q = self._senders, self._delta, self._c, self._trace_q

        # T1 = signal · received
        d_signal = d.signal + d.variance * self._received(powers)
        d_received, d_powers = self._pull_t1(d.variance)

        # The signal, the leakage and the paths' gains are linear in tr Q, and the first two in δ.
        d_weighted, weighted = d.leakage @ delta, trace_q
        if weights is not None:
            d_weighted, weighted = (d_weighted * weights.conj()).real, weights.conj() * trace_q
        by_paths = (self._by_ap(each.real) for each in d.path_gains.values())
        d_trace_q = sum(by_paths, d_signal * delta + d_weighted)
        d_delta = d_signal * trace_q + powers[..., None] * d_received
        d_delta = d_delta + (d.leakage.mT @ weighted).real

        # T3 − T6 = tr Q² · total
        total = self._summed(local)
        if (los := self._direct.los_squared) is not None:
            total = (0 if total is None else total) - senders.pool(los, powers)
        if total is not None:
            d_trace_q += 2 * d.variance * c * total[:, senders.pilot]

        # tr Q = L δ / ψ, where ψ sums the δ of the pilot
        d_delta += (d_numerator := d_trace_q * self._direct.antennas * self._psi_inverse)
        d_delta -= (senders.members @ (d_numerator * c))[:, senders.pilot]
        return self._by_path(d_delta), d_powers

    def _pull_t1(self, d_t1: Array) -> tuple[Array, Array]:
        """Return the gradients of `_received` and of the powers."""
        d_received = (d_t1 * self.signal).sum(axis=1, keepdims=True)
        d_powers = np.vecdot(self._delta, d_received)
        if (los := self._direct.los_squared) is not None:
            d_powers -= np.vecdot(self._pull_pooled(d_t1)[:, self._senders.pilot], los)
        return d_received, d_powers

    def _received(self, powers: Array) -> Array:
        """Return the power at one antenna of each AP during data, (I, 1, M)."""
        received: Array = powers[:, None] @ self._delta + self._direct.noise
        return received

    def _times_trace_q_squared(self, pooled: Array) -> Array:
        """Multiply the value of each user's pilot, (I, P, M), by tr Q_mk² = L c_mk²."""
        product: Array = self._trace_q * self._c * pooled[:, self._senders.pilot]
        return product

    def _pull_pooled(self, d_product: Array) -> Array:
        """The pullback of `_times_trace_q_squared` to its argument."""
        d_pooled: Array = self._senders.members @ (d_product * self._c * self._trace_q)
        return d_pooled

    def _summed(self, local: Locals) -> Array | None:
        """Add the local terms up. A line of sight pairs with the scattered path in two orders."""
        terms = [self._by_ap(each, los_factor=2) for each in local if each is not None]
        return sum(terms[1:], terms[0]) if terms else None

    def _by_ap(self, paths: Array, los_factor: int = 1) -> Array:
        aps = self._aps
        return paths if paths.shape[2] == aps else paths[..., :aps] + los_factor * paths[..., aps:]

    def _by_path(self, values: Array) -> list[Array]:
        return [values if parts == 1 else np.tile(values, parts) for parts in self._parts]
