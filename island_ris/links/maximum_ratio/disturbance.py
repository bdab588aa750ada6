"""T1 + T2 + T3 + T4 − T5 − T6, eq. (8) to eq. (13), at powers η and weights w of the APs.

T1, T3 and T6 are sums over the APs, so they come to Σ_m |w_mk|² variance_mk. T4 and T2 − T5 tie
the APs together.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.senders import Senders
from island_ris.estimation.protocol import EstimateGradients, Estimates, by_ap, weighted
from island_ris.links.maximum_ratio.los import SurfaceLos
from island_ris.moments.terms import Moments, Summand
from island_ris.precision import like


class Reflection(NamedTuple):
    """What one surface adds: its traces, (I, K, J), and its fourth moments. T6 goes with those."""

    traces: Array
    moments: Sequence[Moments]


class Gradients(NamedTuple):
    """Gradients on their way back. `Disturbance.pull_estimates` completes the first two."""

    powers: Array
    traces: list[Array]
    v: list[Summand]
    """Of each surface's v, apart from the way through its traces."""
    estimates: EstimateGradients
    weights: Callable[[], Array]
    """Returns that of the APs' weights, if they are real."""


class LowRank(NamedTuple):
    """A term that ties the APs together: (X w)ᴴ G (X w) for each user's weights w."""

    rows: Array
    """X, (I, K, n, m), at the APs of the estimates' `clusters`."""
    grams: Array
    """(I, ·, n, n)."""
    choice: Array
    """Which of them is each user's G, (K,)."""


class Combined(NamedTuple):
    """What the weighted sum of the APs' outputs holds for each user, (I, K)."""

    signal: Array
    """Σ_m w_mk tr(Q_mk Δ_mk)."""
    disturbance: Array
    error: Callable[[], Array]
    """Estimates how far truncations may have put the disturbance off."""
    pullback: Callable[[Array, Array], Gradients]
    """Takes the gradients of the signal and of the disturbance."""


class Disturbance:
    """The terms at given powers, before the APs' weights are chosen."""

    def __init__(
        self, estimates: Estimates, surfaces: Sequence[Reflection], powers: Array, senders: Senders
    ) -> None:
        self.estimates, self.surfaces = estimates, surfaces
        self.powers, self.senders = powers, senders
        aps = estimates.signal.shape[2]
        self._local = [_total([each.local for each in surface.moments]) for surface in surfaces]
        self._gains = {
            s: estimates.path_gains(s) for s, each in enumerate(surfaces) if each.moments
        }
        self._t6 = SurfaceLos(self._gains, [each.traces for each in surfaces], powers, senders, aps)
        self.variance = estimates.t1(powers)
        """Each AP's summand of T1 + T3 − T6, (I, K, M)."""
        if self._t6.surfaces or any(each is not None for each in self._local):
            self.variance += estimates.t3(self._local) - self._t6.value
        self.contaminators = senders.others * powers[:, None]
        """η_i for the other users i on k's pilot, (I, k, i)."""

    def combined(self, weights: Array | None) -> Combined:
        """Weight the APs by w, (I, K, M), or all by 1."""
        estimates, surfaces = self.estimates, self.surfaces
        squares = None if weights is None else abs(weights) ** 2
        path_weights = {s: weighted(each, weights) for s, each in self._gains.items()}  # x of T2
        coherent = {
            s: [each.coherent(like(x, surfaces[s].traces)) for each in surfaces[s].moments]
            for s, x in path_weights.items()
        }
        leakage = estimates.leakage(weights)
        total = weighted(self.variance, squares).sum(axis=2)  # T1 + T3 − T6
        total += np.vecdot(leakage, self.contaminators * leakage).real  # T4
        for term in (term for terms in coherent.values() for term in terms):
            total += term.value  # T2 − T5

        def error() -> Array:
            t2 = (term.error() for terms in coherent.values() for term in terms if term.error)
            return sum(t2, abs(weighted(self._t3_error(), squares).sum(axis=2)))

        def pullback(d_signal: Array, d_total: Array) -> Gradients:
            conjugate = None if weights is None else weights.conj()
            d_variance = weighted(d_total[..., None], squares)
            d_leakage = d_total[..., None] * leakage  # T4
            d_powers = (self.senders.others * (d_leakage * leakage.conj()).real).sum(axis=1)
            d_leakage *= 2 * self.contaminators

            d_local = estimates.pull_local(d_variance, [x is not None for x in self._local])  # T3
            d_path_weights = {s: np.zeros(x.shape, x.dtype) for s, x in path_weights.items()}
            d_traces = [np.zeros(each.traces.shape, each.traces.dtype) for each in surfaces]
            d_v: list[Summand] = [0.0] * len(surfaces)
            for s, terms in coherent.items():  # T2 − T5, and the local terms
                for term in terms:
                    found = term.pullback(like(d_total, d_traces[s]), like(d_local[s], d_traces[s]))
                    d_v[s] += found.v
                    d_powers += found.powers
                    d_traces[s] += found.traces
                    d_path_weights[s] += found.weights
            d_gains = {s: weighted(each, conjugate) for s, each in d_path_weights.items()}
            d_powers += self._t6.pullback(-d_variance, d_gains, d_traces)

            def pull_weights() -> Array:
                d_weights = weighted(2 * d_total[..., None] * self.variance, weights)
                d_weights += d_signal[..., None] * estimates.signal + estimates.pull_weights(
                    d_leakage
                )
                for s, gains in self._gains.items():
                    d_weights += by_ap((d_path_weights[s] * gains.conj()).real, d_weights.shape[2])
                return d_weights

            d_each_signal = weighted(d_signal[..., None], conjugate).real
            d_estimates = EstimateGradients(d_each_signal, d_variance, d_leakage, d_gains)
            return Gradients(d_powers, d_traces, d_v, d_estimates, pull_weights)

        return Combined(weighted(estimates.signal, weights).sum(axis=2), total, error, pullback)

    def pull_estimates(self, d: Gradients, weights: Array | None) -> Gradients:
        """Carry the gradients of the estimates on to the traces and the powers."""
        d_traces, d_powers = self.estimates.pullback(d.estimates, self.powers, weights, self._local)
        for total, more in zip(d.traces, d_traces, strict=True):
            total += more
        return d._replace(powers=d.powers + d_powers)

    def low_rank_parts(self, scale: Array, *, real: bool) -> Iterator[LowRank]:
        """Yield T4, and each surface's T2 − T5, for all weights `scale` · w, or all `real` ones."""
        estimates, senders, aps = self.estimates, self.senders, self.variance.shape[2]
        gather = estimates.clusters.gather
        if (others := senders.other_indices).size:
            powers = self.contaminators[:, (users := np.arange(len(others)))[:, None], others]
            diagonal = powers[..., None] * np.eye(others.shape[1], dtype=powers.dtype)
            rows = estimates.leakage_by_ap * gather(scale[:, :, None])
            yield LowRank(like(rows, powers), diagonal, users)
        for s, gains in self._gains.items():
            moments = self.surfaces[s].moments
            for form in (each.quadratic_form() for each in moments if each.quadratic_form):
                x = like(weighted(gains * form.scale, scale), form.mixing)
                first, *los = (
                    gather(x[:, :, None, part : part + aps])
                    * gather(form.mixing[part : part + aps].T.astype(x.dtype, "C")[None, None])
                    for part in range(0, x.shape[2], aps)
                )
                grams = form.grams.real if real else form.grams
                yield LowRank(sum(los, first), grams, senders.pilot)

    def _t3_error(self) -> Array:
        errors = [
            _total([each.local_error() for each in surface.moments if each.local_error])
            for surface in self.surfaces
        ]
        return np.broadcast_to(self.estimates.t3(errors), self.variance.shape)


def _total(parts: Sequence[Array | None]) -> Array | None:
    given = [part for part in parts if part is not None]
    return sum(given[1:], given[0]) if given else None
