"""t_ij = tr(R_j Φ Z_i Φᴴ) of eq. (5), the power gain through the surface, for all links at once."""

from island_ris.arrays import Array, right_adjoint, times
from island_ris.channel.layout import Pullback
from island_ris.moments.reflector import Reflector
from island_ris.precision import DOUBLE, Precision, as_complex, as_real


class Traces:
    """t_ij = Re Σ_l R_j,l · conj(Z_i,l) · w_l, with w the autocorrelation of v on sender i's face.

    R_j is Σ_q mixing_jq shapes_q, with shapes (q, L), or the shapes themselves with no mixing.
    The senders' `los` alone gives the b_ij.
    """

    def __init__(
        self,
        of: Reflector,
        mixing: Array | None,
        shapes: Array,
        precision: Precision = DOUBLE,
        *,
        los: bool = False,
    ) -> None:
        incident = ((los and of.incident_los) or of.incident).entries()
        self._layout, self._before, self._face = (
            of.layout,
            precision(of.before),
            of.before.argmax(0),
        )
        self._incident = precision(incident.conj() * of.layout.multiplicity)
        self._shapes = as_real(precision(shapes.conj().astype(complex)))
        self._mixing = None if mixing is None else precision(mixing.T)
        self._columns, self._conjugates = right_adjoint(self._shapes), self._incident.conj()
        self.footprint = self._incident.nbytes

    @classmethod
    def exact(cls, reflector: Reflector) -> "Traces":
        """Return the traces with no approximation."""
        paths = reflector.paths
        if paths.shared:
            return cls(reflector, paths.gain[:, None], paths.shapes)
        return cls(reflector, None, paths.entries())

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        """Return the traces, (I, F, N) -> (I, K, J), and the pullback to v."""
        w, pull_w = self._layout.autocorrelate(v.reshape(-1, v.shape[2]))
        images = w.reshape(*v.shape[:2], -1).take(self._face, axis=1) * self._incident
        of_shapes = times(as_real(images), self._columns)

        def pullback(d_traces: Array) -> Array:
            d_of_shapes = d_traces if self._mixing is None else times(d_traces, self._mixing.T)
            d_images = as_complex(times(d_of_shapes, self._shapes))
            d_w = as_complex(self._before @ as_real(d_images * self._conjugates))
            return pull_w(d_w.reshape(w.shape)).reshape(v.shape)

        return of_shapes if self._mixing is None else times(of_shapes, self._mixing), pullback
