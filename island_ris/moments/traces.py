"""t_ij = tr(R_j Φ Z_i Φᴴ) of eq. (5), the power gain through the surface, for all links at once."""

import numpy as np

from island_ris.arrays import Array, adjoint, right_adjoint, times
from island_ris.channel.layout import Layout, Pullback
from island_ris.moments.reflector import Reflected, Reflector, stored_outer
from island_ris.precision import DOUBLE, Precision, as_complex, as_real


class Traces:
    """t_ij = Re Σ_l R_j,l · conj(Z_i,l) · w_l, with w the autocorrelation of v on sender i's face.

    R_j is Σ_q mixing_jq shapes_q, with shapes (q, L), or the shapes themselves with no mixing.
    The senders' `los` alone gives the b_ij. Build any other by `traces_of`, which knows of curves.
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
        self._layout, self._before = of.layout, precision(of.before)
        self._face = of.before.argmax(axis=0)
        self._incident = precision(incident.conj() * of.layout.multiplicity)
        self._shapes = as_real(precision(shapes.conj().astype(complex)))
        self._mixing = None if mixing is None else precision(mixing.T)
        self._columns, self._conjugates = right_adjoint(self._shapes), self._incident.conj()
        self.footprint = self._incident.nbytes

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        """Return the traces, (I, F, N) -> (I, K, J), and the pullback to v."""
        w, pull_w = _autocorrelated(self._layout, v)
        of_shapes = times(as_real(w.take(self._face, axis=1) * self._incident), self._columns)

        def pullback(d_traces: Array) -> Array:
            d_of_shapes = d_traces if self._mixing is None else times(d_traces, self._mixing.T)
            d_images = as_complex(times(d_of_shapes, self._shapes))
            return pull_w(as_complex(self._before @ as_real(d_images * self._conjugates)))

        return of_shapes if self._mixing is None else times(of_shapes, self._mixing), pullback


class _CurvedTraces(Traces):
    """Where a LoS is no plane wave, its lags are those of v times that ray.

    Two rays meet in |h̄ᴴ Φ z̄|². That is N times the rest, for which a `rough` form keeps to each
    ray's mean at each lag. The shapes are scattered paths, and after them come any `ap_rays`.
    """

    def __init__(
        self,
        of: Reflector,
        basis: tuple[Array | None, Array],
        precision: Precision,
        *,
        ap_rays: bool,
        rough: bool,
    ) -> None:
        (mixing, shapes), aps = basis, len(of.from_aps.gain)
        mixing = None if mixing is None else mixing[:aps]
        super().__init__(of if rough else of.scattered, mixing, shapes, precision)
        layout, self._rough = of.layout, rough
        none = np.zeros((len(self._face), layout.elements), complex)
        self._reflected = Reflected(of, precision(none if of.rays is None else of.rays + 0j))
        self._ap_rays = precision(
            of.ap_rays + 0j if ap_rays and of.ap_rays is not None else none[:0]
        )
        self._weights = precision(layout.multiplicity)
        scattered = of.from_senders.entries() * layout.multiplicity + 0j
        self._senders = as_real(precision(scattered)) * self._before[..., None]  # (F, K, 2L)
        if rough and len(self._ap_rays):
            self._means = Traces(of.scattered, None, stored_outer(layout, self._ap_rays), precision)

    def __call__(self, v: Array) -> tuple[Array, Pullback]:
        u, pull_u = self._reflected(v)
        of_paths, pull_paths = super().__call__(v)
        if not self._rough:
            of_rays, pull_rays = self._of_senders_rays(u)
            of_paths = of_paths + of_rays
        g = times(u, adjoint(self._ap_rays))
        of_aps, pull_aps = self._of_aps_rays(v) if len(self._ap_rays) else (0.0, lambda _: 0 * v)

        def pullback(d_traces: Array) -> Array:
            d_paths, d_aps = np.split(d_traces, [of_paths.shape[2]], axis=2)
            d_u = 2 * (d_aps * g) @ self._ap_rays + (0 if self._rough else pull_rays(d_paths))
            return np.asarray(pull_u(d_u) + pull_paths(d_paths) + pull_aps(d_aps))

        return np.concatenate([of_paths, of_aps + abs(g) ** 2], axis=2), pullback

    def _of_senders_rays(self, u: Array) -> tuple[Array, Pullback]:
        """Return u_iᴴ R_j u_i."""
        w, pull_w = _autocorrelated(self._layout, u)
        of_shapes, mixing = times(as_real(w * self._weights), self._columns), self._mixing

        def pullback(d_traces: Array) -> Array:
            d_of_shapes = d_traces if mixing is None else times(d_traces, mixing.T)
            return pull_w(as_complex(times(d_of_shapes, self._shapes)) * self._weights)

        return of_shapes if mixing is None else times(of_shapes, mixing), pullback

    def _of_aps_rays(self, v: Array) -> tuple[Array, Pullback]:
        """Return h̄_mᴴ Yˢ_i h̄_m, for the scattered part of each image."""
        if self._rough:
            return self._means(v)
        w, pull_w = _autocorrelated(self._layout, v[:, :, None] * self._ap_rays.conj())

        def pullback(d_traces: Array) -> Array:
            d_w = as_complex(d_traces.mT[:, None] @ self._senders)
            d_v: Array = (pull_w(d_w) * self._ap_rays).sum(axis=2)
            return d_v

        return (self._senders @ as_real(w).mT).sum(axis=1), pullback


def traces_of(
    of: Reflector,
    basis: tuple[Array | None, Array] | None = None,
    precision: Precision = DOUBLE,
    *,
    ap_rays: bool = True,
    rough: bool = False,
) -> Traces:
    """Return the traces with no approximation, or with the `basis` of `Subspaces`, or of others."""
    if not basis:
        paths = of.from_aps if of.curved else of.paths
        basis = (paths.gain[:, None], paths.shapes) if paths.shared else (None, paths.entries())
    if of.curved:
        return _CurvedTraces(of, basis, precision, ap_rays=ap_rays, rough=rough)
    return Traces(of, *basis, precision)


def _autocorrelated(layout: Layout, x: Array) -> tuple[Array, Pullback]:
    """Return the layout's autocorrelation, with any leading axes."""
    w, pull_w = layout.autocorrelate(x.reshape(-1, x.shape[-1]))
    return w.reshape(*x.shape[:-1], -1), lambda d_w: pull_w(d_w.reshape(w.shape)).reshape(x.shape)
