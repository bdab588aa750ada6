"""tr Θ_mk, the power gain through the surface, for every link at once."""

import numpy as np

from island_ris.arrays import Array, times
from island_ris.channel.layout import Pullback
from island_ris.throughput.network import Network
from island_ris.throughput.terms import (
    DOUBLE,
    Precision,
    as_complex,
    as_real,
    phase_gradient,
)


class Traces:
    """tr Θ_mk = Re Σ_l R_m,l · conj(R̃_k,l) · w_l, with w the autocorrelation of e^{jθ}.

    `basis` is (mixing (M, q), shapes (q, L)) with R_m ≈ Σ_q mixing_mq shapes_q. Without it the
    traces are exact.
    """

    def __init__(
        self,
        network: Network,
        basis: tuple[Array, Array] | None = None,
        precision: Precision = DOUBLE,
    ) -> None:
        ap = network.ap
        if ap.shared:
            basis = ap.gain[:, None], ap.shapes
        self._layout = ap.layout
        self._users = precision(network.user.entries().conj() * ap.layout.multiplicity)
        self._shapes = as_real(precision((basis[1] if basis else ap.entries()).conj()))
        self._mixing = precision(basis[0].T) if basis else None
        self.footprint = self._users.nbytes

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        """Return the traces, (I, N) -> (I, K, M), and the pullback to θ."""
        w, pull_w = self._layout.autocorrelate(v)
        traces = times(as_real(w[:, None] * self._users), self._shapes.T)
        if self._mixing is not None:
            traces = times(traces, self._mixing)

        def pullback(d_traces: Array) -> Array:
            if self._mixing is not None:
                d_traces = times(d_traces, self._mixing.T)
            d_product = as_complex(times(d_traces, self._shapes))
            return phase_gradient(v, pull_w((d_product * self._users.conj()).sum(axis=1)))

        # Rounding can take the trace of a nulled link just below 0.
        return np.maximum(traces, 0, out=traces), pullback
