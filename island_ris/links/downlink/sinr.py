"""The downlink. AP m gives the share s_mk of its power to user k, and precodes with its estimate:

    SINR_i = (Σ_m c_mi e_mi)² / (Σ_k T_ki + noise)        c_mk = √(s_mk / e_mk),  e_mk = tr Γ_mk

T_ki is what user i would add to user k's disturbance on the uplink, under the weights w = c. So
eq. (16) needs the uplink's terms summed the other way, which `Transposed` does.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from island_ris.arrays import FIRST, Array, Origin, ratio
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError
from island_ris.estimation.network import Network
from island_ris.links.downlink.amplitudes import AmplitudeSinrs
from island_ris.links.downlink.listeners import Listeners
from island_ris.links.downlink.power_control import best_shares
from island_ris.links.downlink.shares import ApShares, pull_split, split
from island_ris.links.maximum_ratio.accuracies import MaximumRatio
from island_ris.links.maximum_ratio.closed_form import Traced
from island_ris.links.maximum_ratio.relevance import downlink_relevances
from island_ris.links.maximum_ratio.surfaces import Surfaces, SurfaceTerms
from island_ris.links.maximum_ratio.transposed import Transposed
from island_ris.objective.form import Computation, Sinrs
from island_ris.objective.system import System
from island_ris.precision import DOUBLE, Precision

MERITS: dict[str, Callable[[Array, Array], Array]] = {
    "sqrt-gain": lambda gain, energy: np.sqrt(np.maximum(gain, 0)),
    "estimate-power": lambda gain, energy: np.maximum(energy, 0),
}
"""What each rule's shares are in proportion to, from a link's mean gain β and its e."""


class Downlink(MaximumRatio):
    """Inside, shares are (I, K, M), like all else that each user has at each AP."""

    long_climbs = True  # the last percent of a climb takes some 300 steps
    few_aps = True  # any AP may be the only one to give a user power

    def __init__(
        self,
        stats: ChannelStatistics,
        system: System,
        tolerance: float = 0.0,
        origin: Origin = FIRST,
    ) -> None:
        super().__init__(stats, system, tolerance, origin)
        if self.stats.downlink_snr is None:
            raise InputError(
                "link is downlink, but the statistics have no downlink_snr; "
                "expected an AP's whole power over a user's noise power, linear"
            )
        self.network = network = Network.of(self.hardware, self.stats.downlink_snr)
        self.surfaces = Surfaces(network, self.hardware, downlink_relevances(network))
        # One surface's peaks differ by tenths of a percent, which a finer surrogate tells apart.
        # On several surfaces, that costs a quarter more time and finds no better peaks.
        self.surrogate_error = 1 / 3 if stats.surfaces == 1 else 1.0

    @cached_property
    def powers(self) -> ApShares:
        """The shares s_mk, (M, K)."""
        return ApShares(self.stats.serving, np.add(*self.stats.mean_gains()))

    @cached_property
    def listeners(self) -> Listeners:
        """In double precision."""
        return Listeners(self.network, len(self.hardware.probes))

    def sinrs(
        self, surfaces: Sequence[SurfaceTerms], precision: Precision, *, real: bool
    ) -> Computation:
        """Return the stages in the order of the data: surfaces, estimates, precoders, SINRs."""
        network, rule = self.network, self.system.power_rule
        estimator = network.estimator(precision, noisy=False)
        direct = precision(network.direct_gain)
        listeners = Listeners(network, len(self.hardware.probes), precision)
        # A weaker estimate counts as 0, so that 1/e and its gradient stay far from overflow.
        least = np.finfo(precision.real).tiny ** 0.8

        def compute(v: Array, powers: Array | None) -> Sinrs:
            traced = Traced(surfaces, v)
            estimates = estimator(traced.traces)
            energy, gain = estimates.signal, traced.gains(direct)
            if powers is None:
                shares = self._by_rule(rule, gain, energy)
            else:
                shares = np.ascontiguousarray(powers.mT, energy.dtype)
            per_energy = 1 / np.where(energy > least, energy, np.inf)
            weights = np.sqrt(shares * per_energy)
            terms = Transposed(estimates, surfaces, traced, weights, network.senders)
            signal = np.vecdot(weights, energy).astype(float)
            noise, pull_noise = listeners.noise(v)
            sinr, slope, pull_sinr = listeners.sinrs(signal**2, terms.interference + noise)

            def pullback(d_sinr: Array) -> tuple[Array, Array]:
                d_gain, d_heard = pull_sinr(d_sinr)
                d_signal = (2 * d_gain * signal).astype(energy.dtype)
                disturbance, d = terms.pullback(d_signal, precision(d_heard))
                d_log_shares = d.weights() * weights / 2  # as ln c = (ln s − ln e) / 2 by eq. (15)
                d_log_energy = -d_log_shares
                if powers is None:
                    d_log_merit = pull_split(d_log_shares, shares)
                    if rule == "sqrt-gain":
                        traced.pull_gains(ratio(d_log_merit, 2 * gain), d.traces)
                    else:
                        d_log_energy += d_log_merit
                d.estimates.signal[:] += d_log_energy * per_energy
                d = disturbance.pull_estimates(d, weights)
                d_v = traced.pullback(d.traces, d.v) + pull_noise(d_heard)
                return d_v, ratio(d_log_shares, shares).mT.astype(float)

            return Sinrs(sinr, pullback, lambda: -slope * terms.error())

        return compute

    def full_powers(self, v: Array) -> Array:
        """Return the shares of the system's rule."""
        return self._rules_at(v)[self.system.power_rule].T

    def best_powers(self, v: Array, start: Array | None) -> Array:
        """Return the best shares, from the exact SINRs."""
        starts = [*self._rules_at(v).values(), *([] if start is None else [start.T])]
        sinrs = AmplitudeSinrs.of(self, v).of_users(self.user_noise(v))
        return best_shares(sinrs, self.utility, starts).T

    def user_noise(self, v: Array) -> Array:
        """Return all the noise that each user hears, over its receiver's, (K,)."""
        return self.listeners.noise(v[None])[0][0, : self.stats.users] / self.network.noise

    def _rules_at(self, v: Array) -> dict[str, Array]:
        traced = Traced(self.surfaces.bare, v[None])
        energy = self.network.estimator(DOUBLE)(traced.traces).signal
        gain = traced.gains(self.network.direct_gain)
        return {rule: self._by_rule(rule, gain, energy)[0, : self.stats.users] for rule in MERITS}

    def _by_rule(self, rule: str, gain: Array, energy: Array) -> Array:
        merit = MERITS[rule](gain, energy)
        return split(merit if self.network.serving is None else merit * self.network.serving)
