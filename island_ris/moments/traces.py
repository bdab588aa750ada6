"""t_ij = tr(R_j Φ Z_i Φᴴ) of eq. (5), the power gain through the surface, for all links at once."""

from island_ris.arrays import Array, right_adjoint, times
from island_ris.channel.layout import Layout, Pullback
from island_ris.moments.faces import ByFace
from island_ris.moments.reflector import Reflector
from island_ris.precision import DOUBLE, Precision, as_complex, as_real


class Traces(ByFace):
    """Maps v to the traces, (I, K, J), or to those of the senders' `los` alone, which are the b_ij.

    R_j is Σ_q mixing_jq shapes_q, with shapes (q, L), or the shapes themselves with no mixing.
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
        entries = ((los and of.incident_los) or of.incident).entries()
        super().__init__(
            of.face, lambda on: _OfFace(of.layout, entries * on[:, None], mixing, shapes, precision)
        )

    @classmethod
    def exact(cls, reflector: Reflector) -> "Traces":
        """Return the traces with no approximation."""
        paths = reflector.paths
        if paths.shared:
            return cls(reflector, paths.gain[:, None], paths.shapes)
        return cls(reflector, None, paths.entries())


class _OfFace:
    """t_ij = Re Σ_l R_j,l · conj(Z_i,l) · w_l, with w the autocorrelation of v."""

    def __init__(
        self,
        layout: Layout,
        incident: Array,
        mixing: Array | None,
        shapes: Array,
        precision: Precision,
    ) -> None:
        self._layout, self._incident = layout, precision(incident.conj() * layout.multiplicity)
        self._shapes = as_real(precision(shapes.conj().astype(complex)))
        self._mixing = None if mixing is None else precision(mixing.T)
        self._columns, self._conjugates = right_adjoint(self._shapes), self._incident.conj()
        self.footprint = self._incident.nbytes

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        w, pull_w = self._layout.autocorrelate(v)
        of_shapes = times(as_real(w[:, None] * self._incident), self._columns)

        def pullback(d_traces: Array) -> Array:
            d_of_shapes = d_traces if self._mixing is None else times(d_traces, self._mixing.T)
            d_images = as_complex(times(d_of_shapes, self._shapes))
            return pull_w((d_images * self._conjugates).sum(axis=1))

        return of_shapes if self._mixing is None else times(of_shapes, self._mixing), pullback
