"""Estimates at APs with one antenna, or with several that are mere copies of one.

All matrices are then multiples of the identity: Δ_mk = δ_mk I, and Q_mk = c_mk I.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from island_ris.arrays import Array
from island_ris.receiver.estimates import Demands
from island_ris.surface.pilots import Pilots


@dataclass(frozen=True)
class ScalarEstimator:
    """The direct links, (K, M), so that sums over APs run along memory."""

    gain: Array
    """β + |ḡ|²."""
    steady: Array | None
    """|ḡ|⁴, if there is a line of sight."""
    antennas: int
    noise: float
    pilots: Pilots

    def __call__(self, traces: Sequence[Array]) -> "ScalarEstimates":
        """Estimate the channels."""
        return ScalarEstimates(self, traces)


class ScalarEstimates:
    """c_mk = δ_mk / (Σ_{i∈P_k} δ_mi + 1), and γ_mk = δ_mk c_mk. See `Estimates`."""

    def __init__(self, links: ScalarEstimator, traces: Sequence[Array]) -> None:
        self._links, self._aps, pilots = links, links.gain.shape[1], links.pilots
        self._parts = [each.shape[2] // self._aps for each in traces]
        self._delta = delta = sum(map(self._by_ap, traces), links.gain)
        self._received = (pilots.members @ delta + 1)[:, pilots.index]
        self.quality = delta / self._received
        self._gain = self.quality * links.antennas if links.antennas > 1 else self.quality
        self.signal = delta * self._gain
        self.through = self._by_path(self._gain)

    def pull_quality(self) -> Sequence[Array]:
        """The ratios on one pilot sum to 1 − 1/received, whose slope in each δ is 1/received²."""
        return self._by_path(self._received**-2)

    def variance(self, powers: Array) -> Array:
        """Return γ_mk (Σ_i η_i δ_mi + noise), less the line of sight that does not fade."""
        links = self._links
        variance: Array = self.signal * (powers[:, None] @ self._delta + links.noise)
        if links.steady is not None:
            variance -= self._squared(links.pilots.pool(links.steady, powers))
        return variance

    def fourth_moments(self, local: Sequence[Array | None]) -> Array | float:
        """Return c_mk² times the local terms."""
        total = self._pooled(local)
        return 0.0 if total is None else self._squared(total)

    def leakage(self, weights: Array | None) -> Array:
        """Return Σ_m w_mk c_mk δ_mi."""
        leakage: Array = (self._gain if weights is None else weights * self._gain) @ self._delta.mT
        return leakage

    def leakage_by_ap(self, others: Array) -> Array:
        """Return c_mk δ_mi."""
        leakage: Array = self._gain[:, :, None] * self._delta[:, others]
        return leakage

    def pull_local(self, d_variance: Array, local: Sequence[Array | None]) -> Sequence[Array]:
        """Return the gradients of the local terms."""
        if all(each is None for each in local):
            return [d_variance] * len(local)
        slope = self._links.pilots.members @ (d_variance * self.quality * self._gain)
        return [slope if parts == 1 else np.dstack([slope, 2 * slope]) for parts in self._parts]

    def pullback(self, demands: Demands) -> tuple[Sequence[Array], Array]:
        """Return the gradients of the traces and of the powers."""
        links, delta, c, gain = self._links, self._delta, self.quality, self._gain
        pilots, powers, weights = links.pilots, demands.powers, demands.weights

        d_signal = demands.signal + demands.variance * (powers[:, None] @ delta + links.noise)
        d_load = (demands.variance * self.signal).sum(axis=1, keepdims=True)
        d_powers = np.vecdot(delta, d_load)
        d_weighted, weighted = demands.leakage @ delta, gain
        if weights is not None:
            d_weighted, weighted = (d_weighted * weights.conj()).real, weights.conj() * gain
        d_gain = sum((self._by_ap(d.real) for d in demands.through), d_signal * delta + d_weighted)
        d_delta = (
            d_signal * gain + powers[..., None] * d_load + (demands.leakage.mT @ weighted).real
        )

        total = self._pooled(demands.local)
        if links.steady is not None:
            total = (0 if total is None else total) - pilots.pool(links.steady, powers)
            d_total = pilots.members @ (demands.variance * c * gain)
            d_powers -= pilots.unpool(d_total, links.steady, powers)[1]
        if total is not None:
            d_gain += 2 * demands.variance * c * total[:, pilots.index]

        d_delta += (d_ratio := d_gain * (links.antennas / self._received))
        d_delta -= (pilots.members @ (d_ratio * c))[:, pilots.index]
        return self._by_path(d_delta), d_powers

    def _squared(self, pooled: Array) -> Array:
        squared: Array = self._gain * self.quality * pooled[:, self._links.pilots.index]
        return squared

    def _pooled(self, local: Sequence[Array | None]) -> Array | None:
        """Add the local terms up. A line of sight pairs with the scattered path in two orders."""
        terms = [self._by_ap(each, 2) for each in local if each is not None]
        return sum(terms[1:], terms[0]) if terms else None

    def _by_ap(self, paths: Array, factor: int = 1) -> Array:
        aps = self._aps
        return paths if paths.shape[2] == aps else paths[..., :aps] + factor * paths[..., aps:]

    def _by_path(self, values: Array) -> list[Array]:
        return [values if parts == 1 else np.tile(values, parts) for parts in self._parts]
