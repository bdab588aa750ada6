"""Products with a planar surface's scattered matrices, each of which costs an FFT.

Such a matrix is Fᴴ diag(ρ) F, and a sender's scattered image is Φ Fᴴ diag(ρ) F Φᴴ.
"""

from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.layout import PlanarLayout, Pullback
from island_ris.moments.reflector import Reflected, Reflector
from island_ris.precision import Precision

PullBoth = Callable[[Array], tuple[Array, Array]]
"""Returns the gradients of v and of the other input."""


class Spectra:
    """The ρ of some `shapes` E_q of the paths, and that of each sender, with the lines of sight.

    Every method takes any leading axes. v is (..., F, N).
    """

    def __init__(self, of: Reflector, shapes: Array, precision: Precision) -> None:
        assert isinstance(of.layout, PlanarLayout)
        self.layout = of.layout
        self.paths = precision(of.layout.spectrum(shapes))
        """(q, 4N)."""
        senders = of.layout.spectrum(of.from_senders.entries())
        self.senders = precision(
            (of.before.T[..., None] * senders[:, None]).reshape(len(senders), -1)
        )
        """(K, F·4N), and 0 on a face that the sender is not before."""
        none = np.zeros((len(senders), of.layout.elements), complex)
        self.ap_rays = precision(none[:0] if of.ap_rays is None else of.ap_rays + 0j)
        self.rays = precision(none if of.rays is None else of.rays + 0j)
        self.reflected_rays = Reflected(of, self.rays)

    def heard(self, v: Array, x: Array) -> tuple[Array, PullBoth]:
        """Return F Φᴴ x for each face, (..., n, N) -> (..., n, F·4N)."""
        v, x = v[..., None, :, :], x[..., None, :]
        spectra = self.layout.transform(v.conj() * x)

        def pullback(d_heard: Array) -> tuple[Array, Array]:
            d = self.layout.transform_back(d_heard.reshape(spectra.shape))
            return (d.conj() * x).sum(axis=-3), (d * v).sum(axis=-2)

        return spectra.reshape(*spectra.shape[:-2], self.senders.shape[1]), pullback

    def imaged(self, v: Array, x: Array, senders: slice = slice(None)) -> tuple[Array, Pullback]:
        """Return some senders' scattered images times one fixed x, (n, N), for one v."""
        heard, pull_heard = self.heard(v, x[None])
        rho = self.senders[senders]
        inner = self.layout.transform_back((rho * heard).reshape(len(rho), len(v), -1))

        def pullback(d_y: Array) -> Array:
            d_heard = (rho * self.heard(v, d_y)[0]).sum(axis=0, keepdims=True)
            d_v: Array = (d_y[:, None] * inner.conj()).sum(axis=0) + pull_heard(d_heard)[0]
            return d_v

        return (v * inner).sum(axis=1), pullback

    def heard_by_paths(self, v: Array, x: Array) -> tuple[Array, PullBoth]:
        """Return `heard` of each E_q x, (N,) -> (q, F·4N)."""
        transform, back = self.layout.transform, self.layout.transform_back
        heard, pull_heard = self.heard(v, back(self.paths * transform(x)))

        def pullback(d_heard: Array) -> tuple[Array, Array]:
            d_v, d_products = pull_heard(d_heard)
            return d_v, back((self.paths * transform(d_products)).sum(axis=0))

        return heard, pullback


def between(rho: Array, a: Array, b: Array) -> tuple[Array, Pullback]:
    """Return a_xᴴ diag(ρ_n) b_y, (..., n, x, y), and the pullback to a.

    That to b is the pullback of `between(rho, b, a)`, given the adjoints.
    """
    weighted = (rho[:, None] * b[..., None, :, :]).reshape(*b.shape[:-2], -1, rho.shape[1])
    products = (a.conj() @ weighted.mT).reshape(*a.shape[:-1], len(rho), b.shape[-2])

    def pullback(d_products: Array) -> Array:
        d_a: Array = d_products.conj().swapaxes(-3, -2).reshape(*a.shape[:-1], -1) @ weighted
        return d_a

    return products.swapaxes(-3, -2), pullback
