"""What `rays.py` leaves of T2 and T3: the products in which scattered matrices are neighbours.

They are gathered for each pair of senders, T_ki,pq = tr(E_p Y_k E_q Y_i). A product that has a ray
is an inner product of vectors, which FFTs give exactly. That of four scattered matrices is the mean
of ωᴴ E_p Yˢ_k E_q Yˢ_i ω over random *probes* ω, by Hutchinson's method. It is about 1/N of T1.

Swapping p and q conjugates T, and so does swapping k and i. So each piece is made in one of its
four places, and counts half for each swap that leaves it in place.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import fft

from island_ris.arrays import Array, adjoint, stream
from island_ris.channel.layout import Pullback
from island_ris.moments.fourier import Spectra, between
from island_ris.moments.rays import with_rays
from island_ris.moments.reflector import Reflector
from island_ris.moments.terms import Grams, GramTerm, PathPairs, TermGradients
from island_ris.precision import Precision, flat, mix

_Piece = tuple[Any, float, Callable[[Array], tuple[Array, Pullback]]]
"""Its place in T, its factor, and the stage that makes it of one v."""


class DiffuseTerms(GramTerm):
    """The products that have a ray, if asked, and the others as the `probes` so numbered see them.

    `basis` is that of `RayTerm`. Each piece is made again on the way back, which bounds the memory.
    """

    def __init__(
        self,
        of: Reflector,
        basis: tuple[Array, Array],
        precision: Precision,
        *,
        rays: bool = True,
        probes: Sequence[tuple[int, ...]] = (),
    ) -> None:
        self._spectra = spectra = Spectra(of, basis[1], precision)
        self._rays, self._probes, self._precision = rays, probes, precision
        self.senders, self.mixing = of.senders, precision(with_rays(basis[0], len(spectra.ap_rays)))
        self._pairs = PathPairs(self.mixing, of.parts)
        self._shape = (len(spectra.rays),) * 2 + (self.mixing.shape[1],) * 2
        self.footprint = int(np.prod(self._shape)) * spectra.rays.itemsize

    def reflected(self, v: Array, traces: Array) -> Callable[[Array], Grams]:
        """See `GramTerm`."""
        senders, every = self.senders, np.arange(len(self.senders.pilot))
        t = np.zeros((len(v), *self._shape), self._precision.complex)
        for vector, its_t in zip(v, t, strict=True):
            for place, factor, stage in self._pieces():
                its_t[place] += factor * stage(vector)[0]
        t = _symmetric(t)
        own, on_pilot = self._pairs(t[:, every, every].real), mix(senders.members, t.swapaxes(1, 2))

        def to_v(d_grams: Array, d_own: Array, powers: Array) -> TermGradients:
            d_t = d_grams[:, senders.pilot, None] * powers[:, None, :, None, None] + 0j
            d_t[:, every, every] += self._pairs.pullback(d_own)
            d_v = np.zeros_like(v)
            for vector, its_d_t, its_d_v in zip(v, _symmetric(d_t), d_v, strict=True):
                for place, factor, stage in self._pieces():
                    its_d_v += stage(vector)[1](factor * its_d_t[place])
            return TermGradients(d_v)

        def at(powers: Array) -> Grams:
            def pullback(
                d_grams: Array, d_local: Array
            ) -> tuple[Array, Callable[[], TermGradients]]:
                d_own, d_powers = senders.unpool(d_local, own, powers)
                d_powers += np.vecdot(flat(on_pilot), flat(d_grams + 0j)[:, None]).sum(axis=2)
                return d_powers, partial(to_v, d_grams, d_own, powers)

            grams = mix(powers[:, None, None], on_pilot.swapaxes(1, 2))[:, :, 0]
            return Grams(grams, senders.pool(own, powers), pullback)

        return at

    def _pieces(self) -> Iterator[_Piece]:
        spectra, q = self._spectra, len(self._spectra.paths)
        for i in np.flatnonzero(spectra.rays.any(axis=1) & self._rays).tolist():
            yield np.s_[:, i, :q, :q], 1 / 2, partial(self._of_sender, i)
        for m in np.flatnonzero(spectra.ap_rays.any(axis=1) & self._rays):
            yield np.s_[:, :, q + m, :q], 1, partial(self._of_ap, spectra.ap_rays[m])
        for omega in map(self._probe, self._probes):
            for i in np.flatnonzero(spectra.senders.any(axis=1)).tolist():
                factor = 1 / (4 * len(self._probes))
                yield np.s_[:, i, :q, :q], factor, partial(self._of_probe, omega, i)

    def _probe(self, name: tuple[int, ...]) -> Array:
        """Return plane waves with random phases. Among those the matrices are nearest diagonal."""
        layout = self._spectra.layout
        turns = stream(0, "trace", *name).random((layout.rows, layout.columns))
        return self._precision(np.ravel(fft.ifft2(np.exp(2j * np.pi * turns), norm="ortho")))

    def _of_sender(self, i: int, v: Array) -> tuple[Array, Pullback]:
        """Return u_iᴴ E_p Yˢ_k E_q u_i, (k, p, q)."""
        spectra = self._spectra
        u, pull_u = spectra.reflected_rays(v)
        heard, pull_heard = spectra.heard_by_paths(v, u[i])
        value, pull_value = between(spectra.senders, heard, heard)

        def pullback(d_value: Array) -> Array:
            d_u = np.zeros_like(u)
            d_v, d_u[i] = pull_heard(pull_value(d_value + adjoint(d_value)))
            return np.asarray(d_v + pull_u(d_u))

        return value, pullback

    def _of_ap(self, ray: Array, v: Array) -> tuple[Array, Pullback]:
        """Return h̄ᴴ (Yˢ_k / 2 + u_k u_kᴴ) E_q Yˢ_i h̄, (k, i, q)."""
        spectra, layout = self._spectra, self._spectra.layout
        (u, pull_u), (y, pull_y) = spectra.reflected_rays(v), spectra.imaged(v, ray)
        gains = np.vecdot(u, ray)[:, None]
        left, right = layout.transform(y / 2 + gains * u), layout.transform(y)
        value, pull_left = between(spectra.paths, left, right)

        def pullback(d_value: Array) -> Array:
            d_value = np.moveaxis(d_value, 2, 0)
            d_right = between(spectra.paths, right, left)[1](adjoint(d_value))
            d_left, d_y = layout.transform_back(np.stack([pull_left(d_value), d_right]))
            d_u = gains.conj() * d_left + np.vecdot(d_left, u)[:, None] * ray
            return np.asarray(pull_y(d_y + d_left / 2) + pull_u(d_u))

        return np.moveaxis(value, 0, 2), pullback

    def _of_probe(self, omega: Array, i: int, v: Array) -> tuple[Array, Pullback]:
        """Return ωᴴ E_p Yˢ_k E_q Yˢ_i ω, (k, p, q)."""
        spectra = self._spectra
        y, pull_y = spectra.imaged(v, omega, slice(i, i + 1))
        (left, pull_left), (right, pull_right) = (spectra.heard_by_paths(v, x) for x in (omega, *y))
        value, pull_value = between(spectra.senders, left, right)

        def pullback(d_value: Array) -> Array:
            d_v, d_y = pull_right(between(spectra.senders, right, left)[1](adjoint(d_value)))
            return np.asarray(d_v + pull_y(d_y[None]) + pull_left(pull_value(d_value))[0])

        return value, pullback


def _symmetric(t: Array) -> Array:
    """Add the three other places of each piece. This is its own pullback."""
    t = t + adjoint(t)
    whole: Array = t + t.swapaxes(1, 2).conj()
    return whole
