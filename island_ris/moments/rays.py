"""T2 − T5 as far as the lines of sight carry it, at a cost that is linear in N.

Each of the four matrices in tr(R_j Y′ R_j′ Y) is a sum of rays and a scattered part. Rays add up
coherently over a large surface, so the products with most rays lead. Here are those in which no
two scattered matrices are neighbours; `diffuse.py` has the rest. With u_i = Φ z̄_i and Yˢ for the
scattered part of an image, they follow from three small arrays:

    g_im = h̄_mᴴ u_i          B_j,ik = u_iᴴ R_j u_k          D_i,mn = h̄_mᴴ Yˢ_i h̄_n

The rays of two senders give Σ_{k∈P} Σ_{i≠k} η_i B_j,ik conj(B_j′,ik), where i = k would be T5.
The rays of two APs add D′ ∘ conj(L + D) + L′ ∘ conj(D). There L = Σ_i η_i g_i g_iᴴ and
D = Σ_i η_i D_i, and a prime sums over a pilot instead.
"""

from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array, adjoint, outer, times
from island_ris.moments.fourier import Spectra, between
from island_ris.moments.reflector import Reflector
from island_ris.moments.terms import Grams, GramTerm, Summand, TermGradients
from island_ris.precision import Precision, flat, mix


def with_rays(mixing: Array, rays: int) -> Array:
    """Extend the mixing of the scattered paths, (J, q), by a basis matrix h̄h̄ᴴ for each ray."""
    return np.hstack([mixing, np.eye(len(mixing))[:, len(mixing) - rays :]])


class RayTerm(GramTerm):
    """From a `basis` of the scattered paths: their mixing, (J, q), and their shapes, (q, L).

    With none, it takes no FFT. B is then that of the rays, and D has only its diagonal, which the
    traces give.
    """

    def __init__(
        self, of: Reflector, basis: tuple[Array, Array] | None, precision: Precision
    ) -> None:
        mixing, shapes = basis or (np.zeros((len(of.paths.gain), 0)), of.from_aps.shapes[:0])
        self._spectra = spectra = Spectra(of, shapes, precision)
        self._scattered, self._first_ray, self.senders = bool(basis), len(shapes), of.senders
        self.mixing = precision(with_rays(mixing, len(spectra.ap_rays)))
        products = len(spectra.rays) * self.mixing.shape[1] ** 2 * spectra.rays.itemsize
        self.footprint = max(
            products, spectra.rays.nbytes, spectra.senders.nbytes * 2 * len(shapes)
        )

    def reflected(self, v: Array, traces: Array) -> Callable[[Array], Grams]:
        """See `GramTerm`."""
        spectra, rays = self._spectra, np.s_[..., self._first_ray :, self._first_ray :]
        members, pilot = self.senders.members, self.senders.pilot
        u, pull_u = spectra.reflected_rays(v)
        g = times(u, adjoint(spectra.ap_rays))
        b, los = g.conj().mT[:, None] * g[..., None], outer(g)  # b is (I, k, j, i)
        if self._scattered:
            turned = spectra.layout.transform(u)
            of_paths, pull_paths = between(spectra.paths, turned, turned)
            b = np.concatenate([of_paths.transpose(0, 3, 1, 2), b], axis=2)
            heard, pull_heard = spectra.heard(v, spectra.ap_rays)
            d, pull_d = between(spectra.senders, heard, heard)
        else:
            d = np.zeros_like(los)
            np.einsum("...mm->...m", d)[:] = traces[..., g.shape[2] :] - abs(g) ** 2
        others = 1 - np.eye(len(pilot), dtype=np.float32)[:, None]
        pilots_los, pilots_d = mix(members, los), mix(members, d)

        def to_v(d_b: Array, d_los: Array, d_d: Array) -> TermGradients:
            d_rays = d_b[:, :, self._first_ray :]
            d_g = 2 * (d_los @ g[..., None])[..., 0] + (d_rays * g.mT[:, None]).sum(axis=3)
            d_g += (d_rays.conj() * g[..., None]).sum(axis=1).mT
            d_u: Summand = 0.0
            d_v: Summand = 0.0
            d_traces = np.zeros_like(traces)
            if self._scattered:
                d_paths = d_b[:, :, : self._first_ray].transpose(0, 2, 3, 1)
                d_u = spectra.layout.transform_back(pull_paths(d_paths + adjoint(d_paths)))
                d_v = pull_heard(pull_d(2 * d_d))[0]
            else:
                d_traces[..., g.shape[2] :] = d_diagonal = np.einsum("...mm->...m", d_d).real
                d_g -= 2 * d_diagonal * g
            return TermGradients(d_v + pull_u(d_u + d_g @ spectra.ap_rays), traces=d_traces)

        def at(powers: Array) -> Grams:
            sent = others * powers[:, None, None]
            grams = mix(members, (b * sent) @ adjoint(b))
            all_los, all_d = mix(powers[:, None], los), mix(powers[:, None], d)
            grams[rays] += pilots_d * (all_los + all_d).conj() + pilots_los * all_d.conj()

            def pullback(d_grams: Array, _: Array) -> tuple[Array, Callable[[], TermGradients]]:
                d_sent_b, d_rays = d_grams[:, pilot] @ b, d_grams[rays]
                d_all_los = (d_rays.conj() * pilots_d).sum(axis=1, keepdims=True)
                d_all_d = d_all_los + (d_rays.conj() * pilots_los).sum(axis=1, keepdims=True)
                d_powers = ((d_sent_b * b.conj()).real * others).sum(axis=(1, 2))
                d_powers += np.vecdot(flat(los), flat(d_all_los)) + np.vecdot(
                    flat(d), flat(d_all_d)
                )
                d_los = (d_rays * all_d)[:, pilot] + powers[..., None, None] * d_all_los
                d_d = (d_rays * (all_los + all_d))[:, pilot] + powers[..., None, None] * d_all_d
                return d_powers, lambda: to_v(2 * d_sent_b * sent, d_los, d_d)

            return Grams(grams, None, pullback)

        return at
