"""T2 and T3 in the small subspaces where the correlation matrices lie.

With the AP matrices A_m = Σ_q a_mq E_q of a `Projection` and the `Images` Y_i of the users:

    T2_k     = ⟨B_k Y, Y_k′ B_k⟩   with B_k = Σ_m c_mk A_m, Y = Σ_i Y_i and Y_k′ = Σ_{i∈P_k} Y_i
    tr Θ_mi² = Σ_q Σ_p a_mq a_mp ⟨E_q Y_i, Y_i E_p⟩

The matrices are small, and M enters only through products with a_mq.
"""

import numpy as np

from island_ris.arrays import Array, adjoint, blocks, times
from island_ris.throughput.images import Images
from island_ris.throughput.subspaces import Projection
from island_ris.throughput.terms import Correction, Precision, TermValue, as_real

_GROUP_BYTES = 2**24  # T3 takes the users in groups whose temporaries stay below this


class T2:
    """The interference that arrives coherently at all APs through the surface."""

    def __init__(self, of: Projection, precision: Precision) -> None:
        shares = of.spaces.network.shares_pilot
        first_users, self._pilot = np.unique(shares.argmax(axis=1), return_inverse=True)
        self._members = precision(shares[first_users])
        self._images = Images(of, np.tensordot(shares[first_users], of.users, 1), precision)
        self._mixing, self._basis = precision(of.mixing), _flat(precision(of.basis))
        self.footprint = len(shares) * self._basis[0].nbytes

    def __call__(self, v: Array, c: Array, traces: Array) -> TermValue:
        """Return T2."""
        images, pull_images = self._images(v)
        size = images.shape[-1]
        shape, tall = (*c.shape[:2], size, size), (len(v), -1, size)
        everyone, own = images.sum(axis=0), images[self._pilot].swapaxes(0, 1)
        weights = times(c, self._mixing)
        combined = times(weights, self._basis).view(images.dtype).reshape(shape)
        left = (combined.reshape(tall) @ everyone).reshape(shape)
        right = own @ combined

        ap_traces, basis_traces = traces.sum(axis=1, keepdims=True), _flat(everyone) @ self._basis.T
        whole, part = np.vecdot(c, ap_traces), np.vecdot(weights, basis_traces[:, None])
        term = Correction(np.vecdot(_flat(left), _flat(right)), whole**2, part**2)

        def pullback(d_term: Array) -> tuple[Array, Array, Array]:
            d_cut, d_whole, d_part = term.pullback(d_term)
            d_whole, d_part = (2 * whole * d_whole)[..., None], (2 * part * d_part)[..., None]
            scaled = d_cut[..., None, None] * combined
            d_own = (self._members @ _flat(left @ scaled)).view(images.dtype)
            d_everyone = adjoint(scaled.reshape(tall)) @ right.reshape(tall)
            d_everyone += (d_part[..., None] * combined).sum(axis=1)
            d_images = d_own.reshape(len(v), -1, size, size).swapaxes(0, 1) + d_everyone

            d_combined = (right.reshape(tall) @ adjoint(everyone)).reshape(shape)
            d_combined += adjoint(own) @ left
            d_weights = d_cut[..., None] * times(_flat(d_combined), self._basis.T)
            d_weights += d_part * basis_traces[:, None]
            d_c = times(d_weights, self._mixing.T) + d_whole * ap_traces
            return pull_images(d_images), d_c, d_whole.swapaxes(1, 2) @ c

        return TermValue(term.value, pullback, term.doubt)


class T3:
    """The interference from the fourth moment of each cascade."""

    def __init__(self, of: Projection, precision: Precision) -> None:
        self._images = Images(of, of.users, precision)
        self._shares = precision(of.spaces.network.shares_pilot)
        self._mixing, self._basis = precision(of.mixing.T), precision(of.basis)
        self._groups = blocks(len(of.users), _GROUP_BYTES // self._basis.nbytes)
        self.footprint = len(of.users) * self._basis.nbytes

    def __call__(self, v: Array, c: Array, traces: Array) -> TermValue:
        """Return T3."""
        images, pull_images = self._images(v)
        mixing, tall = self._mixing, self._basis.reshape(-1, images.shape[-1])
        grams = np.concatenate([self._grams(images[users]) for users in self._groups])
        squares = np.einsum("kiqm,qm->ikm", times(grams, mixing), mixing)
        seen = times(times(_flat(images), _flat(self._basis).T).swapaxes(0, 1), mixing)

        # T3 and the two sums that correct it all have the form Σ_{i∈P_k} Σ_m c_mk² x_mi.
        c_squared = c * c
        pooled = [self._shares @ each for each in (squares, traces * traces, seen * seen)]
        term = Correction(*(np.vecdot(c_squared, each) for each in pooled))

        def pullback(d_term: Array) -> tuple[Array, Array, Array]:
            d_sums = [each[..., None] for each in term.pullback(d_term)]
            d_squares, d_whole, d_part = (self._shares @ (each * c_squared) for each in d_sums)
            d_grams = times(d_squares.swapaxes(0, 1)[:, :, None] * mixing, mixing.T)
            d_seen = times((2 * d_part * seen).swapaxes(0, 1), mixing.T)
            d_images = times(d_seen, _flat(self._basis)).view(images.dtype).reshape(images.shape)
            for users in self._groups:
                mixed = (d_grams[users] @ self._right(images[users])).view(images.dtype)
                d_images[users] += 2 * adjoint(tall) @ mixed.reshape(-1, len(v), *tall.shape)
            d_c = 2 * c * sum(d_sum * each for d_sum, each in zip(d_sums, pooled, strict=True))
            return pull_images(d_images), d_c, 2 * d_whole * traces

        return TermValue(term.value, pullback, term.doubt)

    def _right(self, images: Array) -> Array:
        """Return Y_i E_p, flattened, (users, I, p, ·)."""
        products = images.reshape(-1, images.shape[-1]) @ self._basis
        return _flat(products.reshape(-1, *images.shape)).transpose(1, 2, 0, 3)

    def _grams(self, images: Array) -> Array:
        """Return ⟨E_q Y_i, Y_i E_p⟩, (users, I, q, p)."""
        left = self._basis.reshape(-1, images.shape[-1]) @ images
        left = _flat(left.reshape(*images.shape[:2], *self._basis.shape))
        grams: Array = np.vecdot(left[:, :, :, None], self._right(images)[:, :, None])
        return grams


def _flat(matrices: Array) -> Array:
    """Lay each matrix out as a real vector, so that dot products are Re⟨·, ·⟩."""
    return as_real(matrices).reshape(*matrices.shape[:-2], -1)
