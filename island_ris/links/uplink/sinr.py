"""The uplink: SINR_k = η_k |Σ_m w_mk tr(Q_mk Δ_mk)|² / (T1 + T2 + T3 + T4 − T5 − T6), eq. (14)."""

from collections.abc import Sequence

from island_ris.arrays import FIRST, Array, Origin
from island_ris.channel.statistics import ChannelStatistics
from island_ris.estimation.network import Network
from island_ris.links.maximum_ratio.accuracies import MaximumRatio
from island_ris.links.maximum_ratio.closed_form import FixedPhases, Traced
from island_ris.links.maximum_ratio.disturbance import Disturbance, Reflection
from island_ris.links.maximum_ratio.relevance import uplink_relevances
from island_ris.links.maximum_ratio.surfaces import Surfaces, SurfaceTerms
from island_ris.links.uplink.couplings import Couplings
from island_ris.links.uplink.lsfd import lsfd_weights
from island_ris.links.uplink.power_control import best_powers
from island_ris.objective.form import Computation, Sinrs, reciprocal
from island_ris.objective.system import System
from island_ris.precision import Precision


class Uplink(MaximumRatio):
    """Each AP combines with its own estimate, and the centre weights the APs' outputs."""

    def __init__(
        self,
        stats: ChannelStatistics,
        system: System,
        tolerance: float = 0.0,
        origin: Origin = FIRST,
    ) -> None:
        super().__init__(stats, system, tolerance, origin)
        self.network = Network.of(self.hardware)
        self._lsfd, self.few_aps = system.decoding == "lsfd", not stats.serving.all()
        relevances, full = uplink_relevances(self.network, lsfd=self._lsfd), system.power == "full"
        self.surfaces = Surfaces(
            self.network, self.hardware, relevances, lsfd=self._lsfd, full_power=full
        )

    def sinrs(
        self, surfaces: Sequence[SurfaceTerms], precision: Precision, *, real: bool
    ) -> Computation:
        """Return the stages in the order of the data: surfaces, estimates, weights, SINRs."""
        estimator, senders = self.network.estimator(precision), self.network.senders

        def compute(v: Array, powers: Array | None) -> Sinrs:
            eta = senders.power[None].repeat(len(v), axis=0) if powers is None else powers
            traced, rounded = Traced(surfaces, v), precision(eta)
            reflections = [
                Reflection(traces, [term(own, rounded, traces) for term in surface.terms])
                for surface, own, traces in zip(surfaces, traced.v, traced.traces, strict=True)
            ]
            terms = Disturbance(estimator(traced.traces), reflections, rounded, senders)
            combined = terms.combined(weights := self.weights(terms, real=real))
            gain = abs(combined.signal).astype(float) ** 2
            inverse = reciprocal(combined.disturbance, gain)
            sinr = eta * gain * inverse

            def pullback(d_sinr: Array) -> tuple[Array, Array]:
                d_numerator, kind = d_sinr * inverse, terms.variance.dtype
                d_signal = 2 * (d_numerator * eta).astype(kind) * combined.signal
                d = combined.pullback(d_signal, (-d_numerator * sinr).astype(kind))
                d = terms.pull_estimates(d, weights)
                return traced.pullback(d.traces, d.v), d.powers + d_numerator * gain

            return Sinrs(sinr, pullback, lambda: sinr * combined.error() * inverse)

        return compute

    def weights(self, terms: Disturbance, *, real: bool = False) -> Array | None:
        """Return the centre's weight for each user and AP, (I, K, M), or None if all are 1."""
        serving = self.network.serving
        return lsfd_weights(terms, serving, real=real) if self._lsfd else serving

    def best_powers(self, v: Array, start: Array | None) -> Array:
        """Return η, from the exact SINRs."""
        fixed = FixedPhases(self, v, noisy=True)
        couplings = Couplings(fixed, self.network.senders, self.weights, refit=self._lsfd)
        return best_powers(couplings, self.utility, start)
