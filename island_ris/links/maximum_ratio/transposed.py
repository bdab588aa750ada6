"""The terms summed the other way: for each user's channel, over all users' weights.

`Disturbance` gives Σ_i η_i T_ki for each k. Here is Σ_k T_ki for each i, which is the gradient of
the summed disturbances with respect to η_i. Likewise the gradient of Σ_i λ_i Σ_k T_ki is that of
the summed disturbances at the powers η = λ, so the way back is `Disturbance`'s own.
"""

from collections.abc import Sequence

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.senders import Senders
from island_ris.estimation.protocol import Estimates, weighted
from island_ris.links.maximum_ratio.closed_form import Traced
from island_ris.links.maximum_ratio.disturbance import Disturbance, Gradients, Reflection
from island_ris.links.maximum_ratio.los import SurfaceLos
from island_ris.links.maximum_ratio.surfaces import SurfaceTerms
from island_ris.precision import like


class Transposed:
    """The `interference` on each user's channel, (I, K), under real `weights`, (I, K, M)."""

    def __init__(
        self,
        estimates: Estimates,
        surfaces: Sequence[SurfaceTerms],
        traced: Traced,
        weights: Array,
        senders: Senders,
    ) -> None:
        self._estimates, self._traces = estimates, traced.traces
        self._weights, self._senders, squares = weights, senders, weights * weights
        d_local = estimates.pull_local(squares, [each.has_local for each in surfaces])
        gains = {s: estimates.path_gains(s) for s, each in enumerate(surfaces) if each.terms}
        self._terms = [
            [
                term.by_sender(v, t, like(weighted(gains[s], weights), t), like(d_local[s], t))
                for term in surfaces[s].terms
            ]
            for s, (v, t) in enumerate(zip(traced.v, traced.traces, strict=True))
        ]
        total = estimates.t1_by_sender(squares)  # T1, and T6 on the direct links
        total += (senders.others * abs(estimates.leakage(weights)) ** 2).sum(axis=1)  # T4
        t6 = SurfaceLos(gains, traced.traces, np.ones_like(total), senders, weights.shape[2])
        total -= t6.by_sender(squares)
        self.interference: Array = sum((t.value for each in self._terms for t in each), total)

    def error(self) -> Array:
        """Estimate how far truncations may have put the interference off."""
        errors = (term.error() for terms in self._terms for term in terms if term.error)
        return sum(errors, np.zeros_like(self.interference))

    def pullback(self, d_signal: Array, d_interference: Array) -> tuple[Disturbance, Gradients]:
        """Return the gradients, with the `Disturbance` that can take them through the estimates."""
        reflections = [
            Reflection(traces, [term.at(d_interference) for term in terms])
            for traces, terms in zip(self._traces, self._terms, strict=True)
        ]
        terms = Disturbance(self._estimates, reflections, d_interference, self._senders)
        return terms, terms.combined(self._weights).pullback(d_signal, np.ones_like(d_signal))
