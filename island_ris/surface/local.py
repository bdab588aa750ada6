"""T3, the fourth moment of each cascade, in the subspaces of a cut.

With the paths' matrices A_j = Σ_q a_jq E_q of a `Projection`, and the `Images` Y_i of the users:

    tr(A_j Y_i A_j′ Y_i) − b_ij b_ij′ = Σ_q Σ_p a_jq a_j′p (⟨E_q Y_i, Y_i E_p⟩ − b_iq b_ip)
"""

import numpy as np

from island_ris.arrays import Array, adjoint, blocks, times
from island_ris.precision import Precision, flat
from island_ris.surface.images import Images
from island_ris.surface.moments import Coherent, Maybe, Moments, PathPairs, Slopes, outer, symmetric
from island_ris.surface.restoration import ERROR_SHARE, Restoration
from island_ris.surface.subspaces import Projection

_GROUP_BYTES = 2**24  # the users are taken in groups whose temporaries stay below this


class LocalTerm:
    """T3, but for the part that T6 cancels. `restore` makes up for what the cut leaves out."""

    def __init__(self, of: Projection, precision: Precision, *, restore: bool) -> None:
        reflector, self._restore = of.spaces.reflector, restore
        self._pilots, self._parts, self._users = reflector.pilots, reflector.parts, len(of.users)
        self._images = Images(of, np.concatenate([of.users, of.sights]), precision)
        self._mixing, self._basis = precision(of.mixing), precision(of.basis)
        self._pairs = PathPairs(self._mixing, reflector.parts)
        self._groups = blocks(self._users, _GROUP_BYTES // self._basis.nbytes)
        self.footprint = self._users * self._basis.nbytes

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        """Return the moments."""
        pilots, users, basis = self._pilots, self._users, flat(self._basis)
        images, pull_images = self._images(v)
        basis_traces = times(flat(images), basis.T)
        grams = np.concatenate([self._grams(images[group]) for group in self._groups])
        if len(sighted := basis_traces[users:]):
            grams -= outer(sighted)
        squares = cut = self._pairs(grams).swapaxes(0, 1)
        if self._restore:
            seen = times(basis_traces[:users].swapaxes(0, 1), self._mixing.T)
            restoration, aps = Restoration(traces, seen), traces.shape[2] // self._parts
            scattered = np.tile(restoration.factor[..., :aps], self._parts)
            squares = cut * restoration.factor * scattered

        def error() -> Array:
            return pilots.pool(ERROR_SHARE * (squares - cut), powers)

        def pullback(_: Array, d_local: Array) -> Slopes:
            d_cut, d_powers = pilots.unpool(d_local, squares, powers)
            d_basis_traces = np.zeros_like(basis_traces)
            d_traces: Maybe = 0.0
            if self._restore:
                d_product = d_cut * cut
                d_factor = d_product * scattered
                by_part = (d_product * restoration.factor).reshape(len(v), users, -1, aps)
                d_factor[..., :aps] += by_part.sum(axis=2)
                d_traces, d_seen = restoration.pullback(d_factor)
                d_basis_traces[:users] = times(d_seen, self._mixing).swapaxes(0, 1)
                d_cut *= restoration.factor * scattered
            d_grams = self._pairs.pullback(d_cut.swapaxes(0, 1))
            if len(sighted):
                d_basis_traces[users:] = -2 * np.vecdot(d_grams, sighted[:, :, None])
            d_images = times(d_basis_traces, basis).view(images.dtype).reshape(images.shape)
            tall = self._basis.reshape(-1, images.shape[-1])
            for group in self._groups:
                mixed = (d_grams[group] @ self._right(images[group])).view(images.dtype)
                d_images[group] += 2 * adjoint(tall) @ mixed.reshape(-1, len(v), *tall.shape)
            return Slopes(pull_images(d_images), d_powers, d_traces)

        return Moments(lambda _: Coherent(0.0, pullback), None, pilots.pool(squares, powers), error)

    def _right(self, images: Array) -> Array:
        """Return Y_i E_p, flattened, (users, I, p, ·)."""
        products = images.reshape(-1, images.shape[-1]) @ self._basis
        return flat(products.reshape(-1, *images.shape)).transpose(1, 2, 0, 3)

    def _grams(self, images: Array) -> Array:
        """Return ⟨E_q Y_i, Y_i E_p⟩, (users, I, q, p)."""
        left = self._basis.reshape(-1, images.shape[-1]) @ images
        left = left.reshape(*images.shape[:2], *self._basis.shape)
        right = flat(adjoint(left)) if np.iscomplexobj(left) else self._right(images)
        return symmetric(flat(left) @ right.mT)
