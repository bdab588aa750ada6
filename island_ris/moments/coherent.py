"""T2 − T5, the interference that arrives coherently at all APs, in truncated subspaces.

A `Projection` writes path j as Σ_q a_jq E_q, and `Images` gives each user's small matrix Y_i. With
⟨X, X′⟩ = Re tr(Xᴴ X′), and user k's weights x_kj of the paths:

    y_kq = Σ_j x_kj a_jq      C_k = Σ_q y_kq E_q      Y = Σ_i η_i Y_i      Y′_k = Σ_{i∈P_k} Y_i

    T2_k = ⟨C_k Y, Y′_k C_k⟩
    T5_k = Σ_{i∈P_k} η_i |Σ_q y_kq b_iq|²        b_iq = ⟨E_q, Y̅_i⟩

The matrices are small, and M enters only through the product with a_jq. T5 is truncated as T2 is.
Their difference is then a variance again, so no truncation can take it below 0.
"""

from functools import partial

import numpy as np

from island_ris.arrays import Array, adjoint, hermitian_part, outer, ratio, right_adjoint, times
from island_ris.moments.images import Images
from island_ris.moments.restoration import Restoration
from island_ris.moments.subspaces import Projection
from island_ris.moments.terms import (
    Coherent,
    Moments,
    QuadraticForm,
    Summand,
    TermGradients,
    quadratic,
)
from island_ris.precision import Precision, flat, mix

# T2's relative error, over that of a weighted sum of traces. Larger factors make the calibration
# safer and its truncations dearer. A LoS needs more, as T5 and T6 take most of T1 + T2 away again.
_ERROR_FACTOR, _ERROR_FACTOR_WITH_LOS = 0.8, 2.0


class CoherentTerm:
    """The projected matrices from which T2 − T5 follows.

    Args:
        of: The projection.
        precision: Of all products.
        real: Whether the weights are real, which lets real images serve.
        full_power: Whether all powers are 1, so that one image for each pilot serves.
        restore: Whether to make up for what the truncation leaves out.
    """

    def __init__(
        self, of: Projection, precision: Precision, *, real: bool, full_power: bool, restore: bool
    ) -> None:
        reflector, self.restore = of.spaces.reflector, restore
        self.pilots, self.full_power = reflector.pilots, full_power
        senders = np.tensordot(self.pilots.members, of.users, 1) if full_power else of.users
        kind = senders.dtype if real else np.dtype(complex)
        self.images = Images(of, np.concatenate([senders, of.los]).astype(kind), precision)
        self.senders, self.has_los = len(senders), bool(len(of.los))
        self.mixing, self.basis = precision(of.mixing), precision(of.basis.astype(kind))
        with_los = self.has_los or reflector.parts > 1
        self.error_factor = _ERROR_FACTOR_WITH_LOS if with_los else _ERROR_FACTOR
        self.footprint = (len(of.users) + len(of.los)) * self.basis[0].nbytes

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        """Return the moments."""
        reflected = _Reflected(self, v, powers, traces)
        return Moments(reflected.coherent, reflected.quadratic_form)

    def combine(self, y: Array) -> Array:
        """Return Σ_q y_q E_q, (..., q) -> (..., r, r)."""
        basis = self.basis
        rows = basis.reshape(len(basis), -1) if np.iscomplexobj(y) else flat(basis)
        return times(y, rows).view(basis.dtype).reshape(*y.shape[:-1], *basis.shape[1:])

    def pull_combine(self, d_combined: Array, y: Array) -> Array:
        """Return d_y_q = tr(E_qᴴ d_C), or its real part if y is real."""
        if np.iscomplexobj(y):
            rows = self.basis.reshape(len(self.basis), -1)
            return times(d_combined.reshape(*y.shape[:-1], -1), adjoint(rows))
        return times(flat(d_combined), flat(self.basis).T)


class _Reflected:
    """All of T2 − T5 that the weights do not change: Y, Y′, T5's Gram matrices, the restoration."""

    def __init__(self, term: CoherentTerm, v: Array, powers: Array, traces: Array) -> None:
        self._term, self._powers, self._traces = term, powers, traces
        pilots, basis = term.pilots, flat(term.basis)
        self._images, self._pull_images = term.images(v)
        self._senders = senders = self._images[: term.senders].swapaxes(0, 1)
        if term.full_power:
            self._on_pilot, self._everyone = senders, senders.sum(axis=1)
        else:
            self._on_pilot = mix(pilots.members, senders)  # Y′, (I, P, r, r)
            self._everyone = mix(powers[:, None], senders)[:, 0]  # Y, (I, r, r)

        if term.has_los:  # T5 is a quadratic form in y, with G = Σ_{i∈P} η_i b_i b_iᵀ
            self._b = times(flat(self._images[term.senders :]), basis.T).swapaxes(0, 1)
            self._b_outer = outer(self._b).reshape(*self._b.shape[:2], -1)
            pooled = pilots.pool(self._b_outer, powers)
            self._t5_grams = pooled.reshape(len(powers), -1, len(basis), len(basis))

        self._scale: Summand = 1.0
        if term.restore:  # from each path's tr(R_j Y), (I, 1, J), in full and as truncated
            self._whole = powers[:, None] @ traces
            self._kept = (flat(self._everyone) @ basis.T @ term.mixing.T)[:, None]
            self._restoration = Restoration(self._whole, self._kept)
            self._scale = self._restoration.factor

    def quadratic_form(self) -> QuadraticForm:
        """Return G_pq = ⟨Y′ E_p, E_q Y⟩ for each pilot, less the Gram matrix of T5."""
        term, on_pilot, count = self._term, self._on_pilot, len(self._everyone)
        terms, size = term.basis.shape[:2]
        tall = term.basis.reshape(-1, size)
        left = (tall @ self._everyone).reshape(-1, terms, size, size).mT.reshape(count, terms, -1)
        right = tall @ (on_pilot if np.iscomplexobj(on_pilot) else on_pilot.mT)
        right = right.reshape(len(on_pilot), -1, size * size)
        grams = hermitian_part((right @ left.mT).reshape(count, -1, terms, terms))
        grams = grams - self._t5_grams if term.has_los else grams
        return QuadraticForm(term.mixing, grams, self._scale)

    def coherent(self, weights: Array) -> Coherent:
        """Return T2 − T5 for the weights x, (I, K, J)."""
        term, pilots = self._term, self._term.pilots
        y = times(weights * self._scale, term.mixing)
        combined, own = term.combine(y), self._on_pilot[:, pilots.index]  # C_k and Y′_k
        left, right = _each_times(combined, self._everyone), own @ combined
        value = t2 = np.vecdot(flat(left), flat(right))
        if term.has_los:
            t5, pull_t5 = quadratic(y, self._t5_grams, pilots)
            value = t2 - t5

        def pullback(d_value: Array, _: Array) -> TermGradients:
            # T2 = ⟨C Y, Y′ C⟩ has d_Y′ = C Y Cᴴ, d_Y = Cᴴ Y′ C and d_C = Y′ C Yᴴ + Y′ᴴ C Y.
            scaled = d_value[..., None, None] * combined
            d_own = left @ (adjoint(scaled) if np.iscomplexobj(y) else scaled)
            d_everyone = adjoint(_tall(scaled)) @ _tall(right)
            d_combined = _each_times(right, right_adjoint(self._everyone)) + adjoint(own) @ left
            d_y, d_t5_grams = d_value[..., None] * term.pull_combine(d_combined, y), None
            if term.has_los:
                d_t5_y, d_t5_grams = pull_t5(-d_value)
                d_y += d_t5_y
            d_scaled = times(d_y, term.mixing.T)
            d_scale = (d_scaled * weights.conj()).real.sum(axis=1, keepdims=True)
            found = self._pullback(mix(pilots.members, d_own), d_everyone, d_t5_grams, d_scale)
            return found._replace(weights=d_scaled * self._scale)

        return Coherent(
            value, pullback, partial(self._error, t2, weights) if term.restore else None
        )

    def _pullback(
        self, d_on_pilot: Array, d_everyone: Array, d_t5_grams: Array | None, d_scale: Array
    ) -> TermGradients:
        """Undo the constructor's three steps, and then the images."""
        term, pilots, powers = self._term, self._term.pilots, self._powers
        d_images, d_powers = np.empty_like(self._images), np.zeros_like(powers)
        if d_t5_grams is not None:
            d_pooled = d_t5_grams.real.reshape(len(powers), len(pilots.members), -1)
            d_outer, d_powers = pilots.unpool(d_pooled, self._b_outer, powers)
            d_b = 2 * np.vecdot(d_outer.reshape(*self._b.shape, -1), self._b[:, :, None])
            d_images[term.senders :] = term.combine(d_b).swapaxes(0, 1)

        d_traces: Summand = 0.0
        if term.restore:
            d_whole, d_kept = self._restoration.pullback(d_scale)
            d_everyone += term.combine(d_kept[:, 0] @ term.mixing)
            d_traces = powers[..., None] * d_whole
            d_powers += np.vecdot(self._traces, d_whole)

        if term.full_power:
            d_senders = d_on_pilot + d_everyone[:, None]
        else:
            d_senders = d_on_pilot[:, pilots.index] + powers[..., None, None] * d_everyone[:, None]
            d_powers += np.vecdot(flat(self._senders), flat(d_everyone)[:, None])
        d_images[: term.senders] = d_senders.swapaxes(0, 1)
        return TermGradients(self._pull_images(d_images), d_powers, d_traces)

    def _error(self, t2: Array, weights: Array) -> Array:
        """Estimate T2's error from that of the traces, weighted as each user weights the paths."""
        sums = abs(weights) @ abs(np.concatenate([self._whole - self._kept, self._kept], axis=1)).mT
        error: Array = self._term.error_factor * t2 * ratio(sums[..., 0], sums[..., 1])
        return error


def _tall(matrices: Array) -> Array:
    """Stack all users' matrices, (I, K, r, r) -> (I, K·r, r), so that one product serves all."""
    return matrices.reshape(len(matrices), -1, matrices.shape[-1])


def _each_times(matrices: Array, common: Array) -> Array:
    """Multiply each user's matrix by a common one, (I, K, r, r) and (I, r, r)."""
    products: Array = _tall(matrices) @ common
    return products.reshape(-1, *matrices.shape[1:])
