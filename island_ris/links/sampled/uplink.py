"""The sampled uplink: SINR_k = η_k |E X_kk|² / (Σ_i η_i E|X_ki|² − η_k |E X_kk|² + noise E‖v‖²)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.links.sampled.gains import GainGradients, GainSums, by_cluster, combined, received
from island_ris.links.sampled.samples import FAST_DRAWS, Sampled
from island_ris.links.sampled.trial import Bound, Bounded, BoundGradients, Sample, Trial
from island_ris.links.uplink.couplings import Gains
from island_ris.links.uplink.power_control import best_powers
from island_ris.links.uplink.sinr import Uplink
from island_ris.objective.form import reciprocal
from island_ris.objective.link import Link

_MOST_ROUNDS, _SETTLED = 12, 1e-4  # of power control: smaller gains are lost in the sampling


@dataclass(frozen=True)
class GivenWeights:
    """The centre adds the APs' outputs under these `weights`, (M, K), or as they are."""

    powers: Array
    noise: float
    weights: Array | None = None

    def products(self, combiners: Array, channels: Array) -> Sequence[Array]:
        """Add up |X_ki|²."""
        return [received(combined(combiners, channels, self.weights))]

    def gains(self, sums: GainSums) -> Gains:
        """Return the SINRs as a function of the powers, with the combiners held."""
        signal, noise = _signal_and_noise(sums, self.weights, self.noise)
        interference = sums.products[0] / sums.draws - np.diag(abs(signal) ** 2)
        return Gains(abs(signal) ** 2, interference.clip(min=0), noise)

    def __call__(self, sums: GainSums) -> Bounded:
        heard = sums.products[0] @ self.powers / sums.draws
        return _bounded(sums, self.weights, heard, self.powers, self.noise)


@dataclass(frozen=True)
class BestWeights:
    """LSFD: w_k = (Σ_i η_i E[x_ki x_kiᴴ] + noise diag(e_k))⁻¹ μ_k, on the APs that serve user k."""

    powers: Array
    noise: float
    serving: Array

    def products(self, combiners: Array, channels: Array) -> Sequence[Array]:
        """Add up Σ_i η_i x_ki x_kiᴴ."""
        sent = channels if (self.powers == 1).all() else channels * np.sqrt(self.powers)
        size = channels[0, 0].size
        rows = (x.reshape(len(x), size) for x in by_cluster(combiners, sent, self.serving))
        return list(map(_gram, rows))

    def __call__(self, sums: GainSums) -> Bounded:
        """Return the SINRs. The weights are at their optimum, so they need no pullback."""
        weights, heard = np.zeros_like(sums.own), np.zeros(len(self.powers))
        for k, (aps, products) in enumerate(zip(self.serving.T, sums.products, strict=True)):
            noise = self.noise * sums.energy[aps, k]
            scale = ratio(1, np.sqrt(products.diagonal().real + noise))  # to a diagonal of 1
            matrix = scale[:, None] * products * scale
            np.fill_diagonal(matrix, 1)
            weights[aps, k] = w = scale * np.linalg.solve(matrix, scale * sums.own[aps, k])
            heard[k] = np.vdot(w, products @ w).real / sums.draws
        return _bounded(sums, weights, heard, self.powers, self.noise)


def _gram(rows: Array) -> Array:
    """Return rows · rowsᴴ, for half the work of a product. BLAS sees the rows as columns."""
    from scipy.linalg.blas import zherk

    upper = zherk(1, rows.T, trans=2) if len(rows) else np.zeros((0, 0), complex)
    gram: Array = upper.T + np.triu(upper, 1).conj()
    return gram


def _signal_and_noise(sums: GainSums, weights: Array | None, noise: float) -> tuple[Array, Array]:
    w = np.ones(1) if weights is None else weights
    signal, energy = (w.conj() * sums.own).sum(axis=0), (abs(w) ** 2 * sums.energy).sum(axis=0)
    return signal / sums.draws, noise * energy / sums.draws


def _bounded(
    sums: GainSums, weights: Array | None, heard: Array, eta: Array, noise: float
) -> Bounded:
    """Return the SINRs, where `heard` is Σ_i η_i E|X_ki|²."""
    signal, own_noise = _signal_and_noise(sums, weights, noise)
    gain = abs(signal) ** 2
    inverse = reciprocal(heard - eta * gain + own_noise, gain)
    sinr = eta * gain * inverse

    def pullback(d_sinr: Array) -> BoundGradients:
        d_wanted, d_heard = d_sinr * inverse * (1 + sinr), -d_sinr * inverse * sinr
        d_energy = noise * d_heard * (np.ones((1, 1)) if weights is None else abs(weights) ** 2)
        d = GainGradients(weights, 2 * d_wanted * eta * signal, np.outer(d_heard, eta), d_energy)
        return BoundGradients(d, lambda each: d_wanted * gain + d_heard @ each)

    return Bounded(sinr, eta, weights, pullback)


class SampledUplink(Sampled):
    """Local combiners are weighted as `decoding` says. A central one needs no weights."""

    adaptive = True

    @property
    def _lsfd(self) -> bool:
        return self.system.decoding == "lsfd" and self.system.processing != "central-mmse"

    @property
    def fitted_weights(self) -> int:
        """Those of the largest cluster."""
        return int(self.stats.serving.sum(axis=0).max()) * self._lsfd

    @property
    def sums_bytes(self) -> int:
        """A matrix for each user's cluster, under LSFD."""
        return 16 * int((self.stats.serving.sum(axis=0) ** 2).sum()) * self._lsfd

    @cached_property
    def guide(self) -> Link:
        """Maximum ratio with LSFD, whose weights do some of an MMSE receiver's work."""
        system = self.system.model_copy(update={"processing": "mr", "decoding": "lsfd"})
        return Uplink(self.stats, system, self.tolerance, self.origin)

    def bound(self, trial: Trial, powers: Array | None, sample: Sample) -> Bound:
        eta, noise = self.known_powers(powers), self.network.noise
        if not self._lsfd:
            return GivenWeights(eta, noise)
        return BestWeights(eta, noise, self.network.stats.serving)

    def best_powers(self, v: Array, start: Array | None) -> Array:
        """Alternate: the best powers for the combiners, and the combiners for those powers.

        The rounds take few draws, and a last one as many as the report, but other ones.
        """
        few, tried = self.sample("powers", FAST_DRAWS, kept=True, fair=False), []
        for powers in [self.full_powers(v), *([] if start is None else [start])]:
            tried.append(self._held(v, powers, few))
        value, powers, gains = max(tried, key=lambda each: each[0])
        for _ in range(_MOST_ROUNDS):
            before, trial = value, self._held(v, self._best_for(gains, powers), few)
            if trial[0] > before:
                value, powers, gains = trial
            if value <= before * (1 + _SETTLED):
                break
        many = self.sample("powers", self.system.draws, fair=False)
        return self._best_for(self._held(v, powers, many)[2], powers)

    def _best_for(self, gains: Gains, powers: Array) -> Array:
        return best_powers(lambda _: gains, self.utility, powers)

    def _held(self, v: Array, powers: Array, sample: Sample) -> tuple[float, Array, Gains]:
        """Return the objective at these powers, the powers, and the gains of their receiver."""
        trial, weights = self.trial(v, eta := self.with_guests(powers)), None
        if self._lsfd:
            fitting = self.bound(trial, eta, sample)
            weights = fitting(trial.total(sample, fitting)).weights
        bound = GivenWeights(eta, self.network.noise, weights)
        gains = bound.gains(trial.total(sample, bound)).of_users(eta, len(powers))
        return float(self.utility.values(gains.sinr(powers)[None])[0]), powers, gains
