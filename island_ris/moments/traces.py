"""t_ij = tr(R_j Φ Z_i Φᴴ), the power gain through the surface, for every link at once."""

from island_ris.arrays import Array, right_adjoint, times
from island_ris.channel.correlations import Correlations
from island_ris.channel.layout import Pullback
from island_ris.moments.reflector import Reflector
from island_ris.precision import DOUBLE, Precision, as_complex, as_real

_PAIRS_BYTES = 2**18  # up to this size, a table of all R_j ∘ conj(Z_i) stays in the cache


class Traces:
    """t_ij = Re Σ_l R_j,l · conj(Z_i,l) · w_l, with w the autocorrelation of v.

    R_j is Σ_q mixing_jq shapes_q, with shapes (q, L), or the shapes themselves with no mixing.
    """

    def __init__(
        self,
        users: Correlations,
        mixing: Array | None,
        shapes: Array,
        precision: Precision = DOUBLE,
    ) -> None:
        self._layout = users.layout
        self._users = precision(users.entries().conj() * users.layout.multiplicity)
        self._shapes = as_real(precision(shapes.conj().astype(complex)))
        self._mixing = None if mixing is None else precision(mixing.T)
        self._columns, self._conjugates = right_adjoint(self._shapes), self._users.conj()
        self._pairs = None
        self.footprint = self._users.nbytes
        if len(shapes) * self._users.nbytes <= _PAIRS_BYTES:  # then one product does it all
            pairs = as_real(self._conjugates[:, None] * as_complex(self._shapes))
            self._pairs = pairs.reshape(-1, pairs.shape[2])

    @classmethod
    def exact(cls, reflector: Reflector) -> "Traces":
        """Return the traces with no approximation."""
        paths = reflector.paths
        if paths.shared:
            return cls(reflector.users, paths.gain[:, None], paths.shapes)
        return cls(reflector.users, None, paths.entries())

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        """Return the traces, (I, N) -> (I, K, J), and the pullback to v."""
        w, pull_w = self._layout.autocorrelate(v)
        if self._pairs is None:
            traces = times(as_real(w[:, None] * self._users), self._columns)
        else:
            traces = (as_real(w) @ self._pairs.T).reshape(len(v), len(self._users), -1)
        if self._mixing is not None:
            traces = times(traces, self._mixing)

        def pullback(d_traces: Array) -> Array:
            if self._mixing is not None:
                d_traces = times(d_traces, self._mixing.T)
            if self._pairs is not None:
                return pull_w(as_complex(d_traces.reshape(len(v), -1) @ self._pairs))
            d_product = as_complex(times(d_traces, self._shapes))
            return pull_w((d_product * self._conjugates).sum(axis=1))

        return traces, pullback
