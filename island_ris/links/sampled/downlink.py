"""The sampled downlink: SINR_i = |E X_ii|² / (Σ_k E|X_ki|² − |E X_ii|² + noise).

The weights are c_mk = √(s_mk / e_mk), for the shares s and the precoders' mean energies e. A
precoder is the uplink's combiner at full power.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.links.downlink.amplitudes import AmplitudeSinrs
from island_ris.links.downlink.listeners import Listeners
from island_ris.links.downlink.power_control import best_shares
from island_ris.links.downlink.shares import pull_split, split
from island_ris.links.downlink.sinr import MERITS, Downlink
from island_ris.links.sampled.central_powers import best_central, by_rule, filled
from island_ris.links.sampled.estimates import PilotFilters
from island_ris.links.sampled.gains import GainGradients, GainSums, by_cluster, combined, received
from island_ris.links.sampled.samples import Sampled
from island_ris.links.sampled.trial import Bound, Bounded, BoundGradients, Sample, Trial
from island_ris.links.uplink.couplings import Gains
from island_ris.objective.powers import Powers, UserPowers
from island_ris.precision import as_real


@dataclass(frozen=True)
class _Precoding:
    """What the shares may follow: the estimator, and who serves whom. And who listens at `v`."""

    filters: PilotFilters
    serving: Array
    listeners: Listeners
    v: Array

    def merits(self) -> tuple[Array, Array]:
        """Return tr Δ_mk, and the estimate's mean power tr(Δ_mk − C_mk), (M, K), where served."""
        gain, error = (_traces(each) for each in (self.filters.delta, self.filters.errors))
        return gain * self.serving, (gain - error) * self.serving

    def pull_trace(self, d_traces: Array) -> Array:
        """Return the gradient of the matrices."""
        d_matrices: Array = d_traces[..., None, None] * np.eye(self.filters.delta.shape[-1])
        return d_matrices

    def sinrs(
        self, signal: Array, heard: Array
    ) -> tuple[Array, Callable[[Array], tuple[Array, Array, Array | float]]]:
        """Return the SINRs from E X_ii and Σ_k E|X_ki|², and the pullback to both and to v."""
        gain, (noise, pull_noise) = abs(signal) ** 2, self.listeners.noise(self.v[None])
        sinr, _, pull = self.listeners.sinrs(gain, heard - gain + noise[0])

        def pullback(d_sinr: Array) -> tuple[Array, Array, Array | float]:
            d_gain, d_heard = pull(d_sinr)
            d_v = pull_noise(d_heard[None])
            return (
                2 * (d_gain - d_heard) * signal,
                d_heard,
                d_v[0] if isinstance(d_v, np.ndarray) else d_v,
            )

        return sinr, pullback


@dataclass(frozen=True)
class ByAp(_Precoding):
    """Each AP scales its precoders to its `shares`, (M, K), or to those of the `rule`."""

    rule: str
    shares: Array | None

    def products(self, combiners: Array, channels: Array) -> Sequence[Array]:
        """Add up Re x_ki x_kiᴴ over each user's cluster, (i, m, m)."""
        gains = by_cluster(combiners, channels, self.serving)
        rows = (as_real(np.ascontiguousarray(x.transpose(2, 0, 1))) for x in gains)
        return [x @ x.mT for x in rows]

    def by_rule(self, rule: str) -> Array:
        """Return a rule's shares."""
        return split(MERITS[rule](*self.merits()).T).T

    def __call__(self, sums: GainSums) -> Bounded:
        shares = self.by_rule(self.rule) if self.shares is None else self.shares
        mean, energy = sums.own / sums.draws, sums.energy / sums.draws
        (c, g_c), clusters = self._weighted(sums, shares), list(enumerate(self.serving.T))
        heard = np.sum([each @ c[aps, k] for (k, aps), each in zip(clusters, g_c, strict=True)], 0)
        sinr, pull = self.sinrs((c * mean).sum(axis=0), heard)

        def pullback(d_sinr: Array) -> BoundGradients:
            d_signal, d_heard, d_v = pull(d_sinr)
            d_c = (d_signal.conj() * mean).real
            for k, aps in clusters:
                d_c[aps, k] += 2 * d_heard @ g_c[k]
            d_log_shares = d_c * c / 2  # as ln c = (ln s − ln e) / 2
            d = GainGradients(c, d_signal, d_heard[None], -ratio(d_log_shares, energy))
            found = BoundGradients(d, lambda _: ratio(d_log_shares, shares), v=d_v)
            if self.shares is not None:
                return found
            d_log_merit = pull_split(d_log_shares.T, shares.T).T
            gain, estimated = self.merits()
            if self.rule == "sqrt-gain":
                return found._replace(delta=self.pull_trace(ratio(d_log_merit, 2 * gain)))
            d_estimated = self.pull_trace(ratio(d_log_merit, estimated))
            return found._replace(delta=d_estimated, errors=-d_estimated)

        return Bounded(sinr, shares, c, pullback)

    def _weighted(self, sums: GainSums, shares: Array) -> tuple[Array, list[Array]]:
        """Return c, and each user's mean products times its c, (i, m)."""
        c = np.sqrt(ratio(shares, sums.energy / sums.draws))
        each = zip(sums.products, c.T, self.serving.T, strict=True)
        return c, [g @ own[aps] / sums.draws for g, own, aps in each]

    def amplitude_sinrs(self, sums: GainSums) -> AmplitudeSinrs:
        """Return the SINRs as a function of √s.

        Every true mean gain is positive. A weak link's sample of it has any phase, so its size is
        taken: its real part could leave a user with no link worth any power.
        """
        to_weights = ratio(1, np.sqrt(sums.energy / sums.draws * self.listeners.unit)).T
        gain, (users, aps) = to_weights * abs(sums.own.T) / sums.draws, to_weights.shape
        rank = self.serving.sum(axis=0).max()
        variance, basis = np.zeros((users, users, aps)), np.zeros((users, rank, aps))
        grams = np.zeros((users, users, rank, rank))
        for k, own in enumerate(map(np.flatnonzero, self.serving.T)):
            scale, at = to_weights[k, own], np.arange(len(own))
            g = scale[:, None] * sums.products[k] * scale / sums.draws
            g[k] -= np.outer(gain[k, own], gain[k, own])
            variance[:, k, own], basis[k, at, own] = g[:, at, at], 1
            grams[:, k, : len(own), : len(own)] = g * (1 - np.eye(len(own)))
        return AmplitudeSinrs(gain, variance, basis, grams)


@dataclass(frozen=True)
class AtWeights(ByAp):
    """The same once a first pass has given the `weights` c, which spares each cluster's matrix."""

    weights: Array

    def products(self, combiners: Array, channels: Array) -> Sequence[Array]:
        """Add up Re x_ki X_ki*, (i, m)."""
        whole = combined(combiners, channels, self.weights).conj()
        return [
            np.einsum(
                "mld,mldi->im", combiners[aps, ..., k].conj(), channels[aps] * whole[:, k]
            ).real
            for k, aps in enumerate(self.serving.T)
        ]

    def _weighted(self, sums: GainSums, shares: Array) -> tuple[Array, list[Array]]:
        """Part of a sample has other energies, so each user's c is scaled to its power there."""
        spent = (self.weights**2 * sums.energy).sum(axis=0) / sums.draws
        scales = np.sqrt(ratio(shares.sum(axis=0), spent))
        each = zip(sums.products, scales, strict=True)
        return self.weights * scales, [g * scale / sums.draws for g, scale in each]


@dataclass(frozen=True)
class AsWhole(_Precoding):
    """Central precoders under the book's rule, or with its powers changed by `factors`, (K,)."""

    factors: Array | None

    def products(self, combiners: Array, channels: Array) -> Sequence[Array]:
        """Add up |X_ki|² at weights of 1."""
        return [received(combined(combiners, channels))]

    def gains(self, sums: GainSums) -> tuple[Gains, Array]:
        """Return the SINRs as a function of p, and the part of it that each AP carries."""
        energy = sums.energy.sum(axis=0)
        signal = ratio(abs(sums.own.sum(axis=0)) ** 2 / sums.draws, energy)
        interference = ratio(sums.products[0].T, energy) - np.diag(signal)
        gains = Gains(signal, interference.clip(min=0), self.listeners.noise(self.v[None])[0][0])
        return gains, ratio(sums.energy, energy)

    def __call__(self, sums: GainSums) -> Bounded:
        energy, gain = sums.energy / sums.draws, self.merits()[0].sum(axis=0)
        carried, power = ratio(energy, energy.sum(axis=0)), sums.products[0] / sums.draws
        p, pull_rule = by_rule(carried, gain, self.serving)
        if (factors := self.factors) is not None:
            p, pull_filled = filled(p * factors, carried)
        c = np.sqrt(ratio(p, energy.sum(axis=0)))
        signal = c * sums.own.sum(axis=0) / sums.draws
        sinr, pull = self.sinrs(signal, c**2 @ power)

        def pullback(d_sinr: Array) -> BoundGradients:
            d_signal, d_heard, d_v = pull(d_sinr)
            # Gradients of logarithms from here on, with ln c² = ln p − ln Σ_m e.
            d_squared = (d_signal.conj() * signal).real / 2 + c**2 * (power @ d_heard)
            d_wishes, d_filled = (d_squared, 0.0) if factors is None else pull_filled(d_squared)
            d_carried, d_gain = pull_rule(d_wishes)
            d_carried += d_filled
            d_energy = d_carried - carried * (d_carried.sum(axis=0) + d_squared)
            d = GainGradients(c[None], d_signal, d_heard[None], ratio(d_energy, energy))
            d_powers = ratio(d_wishes, np.ones(1) if factors is None else factors)
            d_delta = self.pull_trace(self.serving * ratio(d_gain, gain))
            return BoundGradients(d, lambda _: d_powers, d_delta, v=d_v)

        return Bounded(sinr, carried * p, c[None], pullback)


def _traces(matrices: Array) -> Array:
    traces: Array = np.einsum("...aa->...", matrices).real
    return traces


class SampledDownlink(Sampled):
    """Takes shares, (M, K). Central precoders also take a factor on each user's power, (K,)."""

    @property
    def _central(self) -> bool:
        return self.system.processing == "central-mmse"

    @property
    def sums_bytes(self) -> int:
        """Local precoders need a matrix for each cluster and each user who hears it."""
        clusters = self.stats.serving.sum(axis=0)
        return (
            0 if self._central else 8 * len(self.hardware.senders.pilot) * int(clusters @ clusters)
        )

    @cached_property
    def guide(self) -> Downlink:
        """Maximum ratio. Central precoders read no `power_rule`, so neither does their guide."""
        rule = "sqrt-gain" if self._central else self.system.power_rule
        system = self.system.model_copy(update={"processing": "mr", "power_rule": rule})
        return Downlink(self.stats, system, self.tolerance, self.origin)

    @property
    def powers(self) -> Powers:
        return self.guide.powers

    @property
    def searched_powers(self) -> Powers:
        """For central precoders, the factors."""
        return UserPowers(self.stats.users) if self._central else self.powers

    def bound(self, trial: Trial, powers: Array | None, sample: Sample) -> Bound:
        if not self._central:
            return self._by_ap(trial, powers)
        if powers is None or powers.ndim == 1:
            return self._as_whole(trial, powers)
        sums = trial.total(sample, self._as_whole(trial, None))
        weights = np.sqrt(ratio(powers, sums.energy / sums.draws))
        return AtWeights(**vars(self._by_ap(trial, powers)), weights=weights)

    def full_powers(self, v: Array) -> Array:
        """Return the shares of the rule."""
        trial, users = self.trial(v, None), self.stats.users
        if not self._central:
            return self._by_ap(trial, None).by_rule(self.system.power_rule)[:, :users]
        return trial.estimate(self.reported_sample(), self._as_whole(trial, None)).powers[:, :users]

    def best_powers(self, v: Array, start: Array | None) -> Array:
        """Return the best of the `searched_powers`, on other draws than the report's."""
        trial, starts = self.trial(v, None), [] if start is None else [start]
        sample, users = self.sample("powers", self.system.draws), self.stats.users
        if not self._central:
            bound = self._by_ap(trial, None)
            sinrs = bound.amplitude_sinrs(trial.total(sample, bound))
            sinrs = sinrs.of_users(self.guide.user_noise(v))
            rules = (bound.by_rule(rule)[:, :users] for rule in MERITS)
            return best_shares(sinrs, self.utility, [each.T for each in (*rules, *starts)]).T
        whole = self._as_whole(trial, None)
        gains, carried = whole.gains(trial.total(sample, whole))
        gains, carried = gains.of_users(np.zeros(carried.shape[1]), users), carried[:, :users]
        ruled = by_rule(carried, whole.merits()[0].sum(axis=0)[:users], self.stats.serving)[0]
        starts = [ruled, np.ones_like(ruled), *(ruled * each for each in starts)]
        return ratio(best_central(gains, carried, self.utility, starts), ruled)

    def _as_whole(self, trial: Trial, factors: Array | None) -> AsWhole:
        return AsWhole(*self._precoding(trial), factors)

    def _by_ap(self, trial: Trial, shares: Array | None) -> ByAp:
        return ByAp(*self._precoding(trial), self.system.power_rule, shares)

    def _precoding(self, trial: Trial) -> tuple[PilotFilters, Array, Listeners, Array]:
        return trial.filters, self.network.stats.serving, self.guide.listeners, trial.v
