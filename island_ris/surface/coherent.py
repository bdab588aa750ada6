"""T2 − T5, the interference that arrives coherently at all APs, in the subspaces of a cut.

With the paths' matrices A_j = Σ_q a_jq E_q of a `Projection`, and the `Images` Y_i of the users:

    T2_k = ⟨B_k Y, Y_k′ B_k⟩      B_k = Σ_j x_kj A_j,   Y = Σ_i η_i Y_i,   Y_k′ = Σ_{i∈P_k} Y_i
    T5_k = Σ_{i∈P_k} η_i |⟨B_k, image of z̄_i z̄_iᴴ⟩|²

The matrices are small, and M enters only through products with a_jq. T5 uses the same cut as T2.
Their difference is then a variance again, so no cut can take it below 0.
"""

from functools import partial

import numpy as np

from island_ris.arrays import Array, adjoint, ratio, right_adjoint, times
from island_ris.precision import Precision, flat
from island_ris.surface.images import Images
from island_ris.surface.moments import (
    Coherent,
    Maybe,
    Moments,
    QuadraticForm,
    Slopes,
    outer,
    quadratic,
    symmetric,
)
from island_ris.surface.restoration import Restoration
from island_ris.surface.subspaces import Projection

_UNCERTAIN, _UNCERTAIN_WITH_SIGHT = 0.8, 2.0  # T2's error over that of a weighted sum of traces


class CoherentTerm:
    """T2 − T5.

    Args:
        of: The projected matrices.
        precision: Of all products.
        real: Whether the weights are real, which lets real images serve.
        full_power: Whether all powers are 1, so that one image for each pilot serves.
        restore: Whether to make up for what the cut leaves out.
    """

    def __init__(
        self, of: Projection, precision: Precision, *, real: bool, full_power: bool, restore: bool
    ) -> None:
        reflector, self._restore = of.spaces.reflector, restore
        self._pilots, self._full_power = reflector.pilots, full_power
        senders = np.tensordot(self._pilots.members, of.users, 1) if full_power else of.users
        kind = senders.dtype if real else np.dtype(complex)
        self._images = Images(of, np.concatenate([senders, of.sights]).astype(kind), precision)
        self._senders, self._sighted = len(senders), bool(len(of.sights))
        self._mixing, self._basis = precision(of.mixing), precision(of.basis.astype(kind))
        self._uncertain = (
            _UNCERTAIN_WITH_SIGHT if self._sighted or reflector.parts > 1 else _UNCERTAIN
        )
        self.footprint = (len(of.users) + len(of.sights)) * self._basis[0].nbytes

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        """Return the moments."""
        pilots, mixing, basis = self._pilots, self._mixing, flat(self._basis)
        images, pull_images = self._images(v)
        count, size = len(powers), images.shape[-1]
        senders = images[: self._senders].swapaxes(0, 1)
        if self._full_power:
            own, everyone = senders, senders.sum(axis=1)
        else:
            own, everyone = _mix(pilots.members, senders), _mix(powers[:, None], senders)[:, 0]
        if self._sighted:
            sighted = times(flat(images[self._senders :]), basis.T).swapaxes(0, 1)
            squares = outer(sighted).reshape(*sighted.shape[:2], -1)
            steady = pilots.pool(squares, powers).reshape(count, -1, len(basis), len(basis))

        scale: Maybe = 1.0
        if self._restore:
            whole, seen = powers[:, None] @ traces, (flat(everyone) @ basis.T @ mixing.T)[:, None]
            restoration = Restoration(whole, seen)
            scale = restoration.factor

        def form() -> QuadraticForm:
            grams = self._grams(own, everyone)
            return QuadraticForm(mixing, grams - steady if self._sighted else grams, scale)

        def coherent(weights: Array) -> Coherent:
            y = times(weights * scale, mixing)
            shape, tall = (*y.shape[:2], size, size), (len(y), -1, size)
            combined = self._combine(y).reshape(shape)
            left = (combined.reshape(tall) @ everyone).reshape(count, *shape[1:])
            own_of_user = own[:, pilots.index]
            right = own_of_user @ combined
            value = np.vecdot(flat(left), flat(right))
            error = partial(self._error, value, weights, whole, seen) if self._restore else None
            if self._sighted:
                t5, pull_t5 = quadratic(y, steady, pilots)
                value = value - t5

            def pullback(d_value: Array, _: Array) -> Slopes:
                d_images, d_powers = np.empty_like(images), np.zeros_like(powers)
                d_traces: Maybe = 0.0
                scaled = d_value[..., None, None] * combined
                d_own = left @ (adjoint(scaled) if np.iscomplexobj(y) else scaled)
                d_own = _mix(pilots.members, d_own)
                d_everyone = adjoint(scaled.reshape(tall)) @ right.reshape(tall)
                d_combined = (right.reshape(tall) @ right_adjoint(everyone)).reshape(shape)
                d_combined += adjoint(own_of_user) @ left
                d_y = d_value[..., None] * self._uncombine(d_combined, y)
                if self._sighted:
                    d_t5, d_steady = pull_t5(-d_value)
                    d_y += d_t5
                    d_steady = d_steady.real.reshape(count, len(pilots.members), -1)
                    d_squares, d_powers = pilots.unpool(d_steady, squares, powers)
                    d_sighted = 2 * np.vecdot(
                        d_squares.reshape(*sighted.shape, -1), sighted[:, :, None]
                    )
                    d_images[self._senders :] = self._combine(d_sighted).swapaxes(0, 1)

                d_scaled = times(d_y, mixing.T)
                if self._restore:
                    d_scale = (d_scaled * weights.conj()).real.sum(axis=1, keepdims=True)
                    d_whole, d_seen = restoration.pullback(d_scale)
                    d_everyone += self._combine(d_seen[:, 0] @ mixing)
                    d_traces = powers[..., None] * d_whole
                    d_powers += np.vecdot(traces, d_whole)
                if self._full_power:
                    d_senders = d_own + d_everyone[:, None]
                else:
                    d_senders = (
                        d_own[:, pilots.index] + powers[..., None, None] * d_everyone[:, None]
                    )
                    d_powers += np.vecdot(flat(senders), flat(d_everyone)[:, None])
                d_images[: self._senders] = d_senders.swapaxes(0, 1)
                return Slopes(pull_images(d_images), d_powers, d_traces, d_scaled * scale)

            return Coherent(value, pullback, error)

        return Moments(coherent, form)

    def _combine(self, y: Array) -> Array:
        """Return Σ_q y_q E_q, (..., q) -> (..., r, r)."""
        basis = self._basis
        rows = basis.reshape(len(basis), -1) if np.iscomplexobj(y) else flat(basis)
        return times(y, rows).view(basis.dtype).reshape(*y.shape[:-1], *basis.shape[1:])

    def _uncombine(self, d_combined: Array, y: Array) -> Array:
        if np.iscomplexobj(y):
            rows = self._basis.reshape(len(self._basis), -1)
            return times(d_combined.reshape(*y.shape[:-1], -1), adjoint(rows))
        return times(flat(d_combined), flat(self._basis).T)

    def _grams(self, own: Array, everyone: Array) -> Array:
        """Return ⟨Y′ E_p, E_q Y⟩ for each pilot, (I, P, p, q)."""
        terms, size = self._basis.shape[:2]
        tall, packed = self._basis.reshape(-1, size), not np.iscomplexobj(own)
        left = (tall @ everyone).reshape(-1, terms, size, size).mT.reshape(len(everyone), terms, -1)
        right = (tall @ (own.mT if packed else own)).reshape(len(own), -1, size * size)
        return symmetric((right @ left.mT).reshape(len(left), -1, terms, terms))

    def _error(self, t2: Array, weights: Array, whole: Array, seen: Array) -> Array:
        """Estimate T2's error from that of the traces, weighted as each user weights the paths."""
        sums = abs(weights) @ abs(np.concatenate([whole - seen, seen], axis=1)).mT
        error: Array = self._uncertain * t2 * ratio(sums[..., 0], sums[..., 1])
        return error


def _mix(weights: Array, matrices: Array) -> Array:
    """Return real combinations of matrices, (..., a, b) and (I, b, r, r) -> (I, a, r, r)."""
    mixed: Array = (weights @ flat(matrices)).view(matrices.dtype)
    return mixed.reshape(*mixed.shape[:2], *matrices.shape[2:])
