"""The local terms of T3, eq. (10): the fourth moment of each cascade, in truncated subspaces.

A `Projection` writes path j as Σ_q a_jq E_q, and `Images` gives each sender's small matrix Y_i:

    tr(R_j Y_i R_j′ Y_i) − b_ij b_ij′ = Σ_q Σ_p a_jq a_j′p G_iqp
    G_iqp = ⟨E_q Y_i, Y_i E_p⟩ − b_iq b_ip        b_iq = ⟨E_q, Y̅_i⟩
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from island_ris.arrays import Array, adjoint, blocks, hermitian_part, outer, ratio, times
from island_ris.moments.images import Images, LosTraces
from island_ris.moments.restoration import ERROR_SHARE, Restoration
from island_ris.moments.subspaces import Projection
from island_ris.moments.terms import BySender, Coherent, Moments, PathPairs, Summand, TermGradients
from island_ris.precision import Precision, flat

_GROUP_BYTES = 2**24  # senders go in groups of this size: larger ones save calls, and cost memory


class LocalTerm:
    """T3, but for the part that T6 cancels. `restore` makes up for what the truncation omits.

    Only users have it, since no guest sends both a pilot and data.
    """

    def __init__(self, of: Projection, precision: Precision, *, restore: bool) -> None:
        reflector, self._restore = of.spaces.reflector, restore
        self._senders, self._parts = reflector.senders, reflector.parts
        self._count = len(of.incident)
        self._images = Images(of, precision, real=True, pooled=False, guests=False)
        self._los = LosTraces(of, precision) if len(of.los) else None
        self._mixing, self._basis = precision(of.mixing), precision(of.basis)
        self._pairs = PathPairs(self._mixing, reflector.parts)
        self._groups = blocks(self._count, _GROUP_BYTES // self._basis.nbytes)
        self.footprint = self._count * self._basis.nbytes

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        return self._reflected(v, traces)[2](powers)

    def by_sender(self, v: Array, traces: Array, weights: Array, d_local: Array) -> BySender:
        """Return T3 for each sender's channel."""
        local, error, at = self._reflected(v, traces)
        factors = d_local[:, self._senders.pilot]
        sender_error = (lambda: np.vecdot(abs(factors), error())) if self._restore else None
        return BySender(np.vecdot(factors, local), at, sender_error)

    def _reflected(
        self, v: Array, traces: Array
    ) -> tuple[Array, Callable[[], Array], Callable[[Array], Moments]]:
        """Return each sender's local terms, the error of each, and their moments at any powers."""
        senders, count, basis = self._senders, self._count, flat(self._basis)
        traces, padded = traces[:, :count], senders.padded
        images, pull_images = self._images(v)
        grams = np.concatenate([self._grams(images[group]) for group in self._groups])
        if self._los:
            b, pull_b = self._los(v)
            grams -= outer(b := b[:, :count]).swapaxes(0, 1)
        local = truncated = self._pairs(grams).swapaxes(0, 1)  # (I, K, J)
        if self._restore:  # one factor for path j, and one for its partner, the scattered j′
            kept = times(times(flat(images), basis.T).swapaxes(0, 1), self._mixing.T)
            restoration, aps = Restoration(traces, kept), traces.shape[2] // self._parts
            partner = np.tile(restoration.factor[..., :aps], self._parts)
            local = truncated * restoration.factor * partner
        whole = padded(local)

        def pullback(powers: Array, _: Array, d_pooled: Array) -> TermGradients:
            d_truncated, d_powers = senders.unpool(d_pooled, whole, powers)
            d_truncated = d_truncated[:, :count]
            d_images = np.zeros_like(images)
            d_traces: Summand = 0.0
            if self._restore:
                d_product = d_truncated * truncated
                d_factor = d_product * partner
                d_partner = (d_product * restoration.factor).reshape(len(v), count, -1, aps)
                d_factor[..., :aps] += d_partner.sum(axis=2)
                d_whole, d_kept = restoration.pullback(d_factor)
                d_traces = padded(d_whole)
                d_basis_traces = times(d_kept, self._mixing).swapaxes(0, 1)
                d_images = times(d_basis_traces, basis).view(images.dtype).reshape(images.shape)
                d_truncated *= restoration.factor * partner
            d_grams = self._pairs.pullback(d_truncated.swapaxes(0, 1))
            for group in self._groups:
                d_images[group] += self._pull_grams(d_grams[group], images[group])
            d_v = pull_images(d_images)
            if self._los:
                d_v -= pull_b(padded(2 * np.vecdot(d_grams.swapaxes(0, 1), b[:, :, None])))
            return TermGradients(d_v, d_powers, d_traces)

        def each_error() -> Array:
            # One path alone may count, and lie so far outside the subspace that nothing of it is
            # left to restore. Then only the traces tell: the term is at most t_j t_j′.
            lost = ratio(traces - kept, traces) ** 2
            partners = np.tile(traces[..., :aps], self._parts)
            unseen = traces * partners * (lost + np.tile(lost[..., :aps], self._parts)) / 2
            return padded(ERROR_SHARE * abs(local - truncated) + abs(unseen))

        def at(powers: Array) -> Moments:
            return Moments(
                lambda _: Coherent(0.0, partial(pullback, powers)),
                local=senders.pool(whole, powers),
                local_error=lambda: senders.pool(padded(ERROR_SHARE * (local - truncated)), powers),
            )

        return whole, each_error, at

    def _grams(self, images: Array) -> Array:
        """Return ⟨E_q Y_i, Y_i E_p⟩, (senders, I, q, p)."""
        left = self._basis.reshape(-1, images.shape[-1]) @ images
        left = left.reshape(*images.shape[:2], *self._basis.shape)
        # A complex image is Hermitian, so that Y E is (E Y)ᴴ. A real stand-in for it is not.
        right = flat(adjoint(left)) if np.iscomplexobj(left) else self._times_basis(images)
        return hermitian_part(flat(left) @ right.mT)

    def _pull_grams(self, d_grams: Array, images: Array) -> Array:
        """Return d_Y_i = 2 Σ_qp d_G_qp E_qᴴ Y_i E_p."""
        tall = self._basis.reshape(-1, images.shape[-1])
        summed = (d_grams @ self._times_basis(images)).view(images.dtype)
        d_images: Array = 2 * adjoint(tall) @ summed.reshape(*images.shape[:2], *tall.shape)
        return d_images

    def _times_basis(self, images: Array) -> Array:
        """Return Y_i E_p, flattened, (senders, I, p, ·)."""
        products = images.reshape(-1, images.shape[-1]) @ self._basis
        return flat(products.reshape(-1, *images.shape)).transpose(1, 2, 0, 3)
