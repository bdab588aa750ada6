"""T2 − T5, the interference that arrives coherently at all APs, in truncated subspaces.

A `Projection` writes path j as Σ_q a_jq E_q, and `Images` gives each sender's small Y_i. With
⟨X, X′⟩ = Re tr(Xᴴ X′), and user k's weights x_kj of the paths:

    y_kq = Σ_j x_kj a_jq      C_k = Σ_q y_kq E_q      Y = Σ_i η_i Y_i      Y′_k = Σ_{i∈P_k} Y_i

    T2_k = ⟨C_k Y, Y′_k C_k⟩                                                   eq. (9)
    T5_k = Σ_{i∈P_k} η_i |Σ_q y_kq b_iq|²        b_iq = ⟨E_q, Y̅_i⟩         eq. (12)

The matrices are small, and M enters only through the product with a_jq. T5 is truncated as T2 is.
Their difference is then a variance again, so no truncation can take it below 0.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, outer, ratio, times
from island_ris.moments.images import Images, LosTraces
from island_ris.moments.products import Products, combine, t2_grams
from island_ris.moments.restoration import Restoration
from island_ris.moments.subspaces import Projection
from island_ris.moments.terms import (
    BySender,
    Coherent,
    Moments,
    QuadraticForm,
    Summand,
    TermGradients,
    pull_grams,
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
        for_weights: A coarser term, if LSFD may choose its weights from that.
    """

    def __init__(
        self,
        of: Projection,
        precision: Precision,
        *,
        real: bool,
        full_power: bool,
        restore: bool,
        for_weights: "CoherentTerm | None" = None,
    ) -> None:
        reflector, self.restore, self._for_weights = of.spaces.reflector, restore, for_weights
        self.senders, self.full_power = reflector.senders, full_power
        kind = of.incident.dtype if real else np.dtype(complex)
        self.images = Images(of, precision, real=real, pooled=full_power)
        self.los = LosTraces(of, precision) if len(of.los) else None
        self.projected = precision(of.basis)  # real wherever it can be, unlike `basis`
        self.mixing, self.basis = precision(of.mixing), precision(of.basis.astype(kind))
        with_los = self.los or reflector.parts > 1
        self.error_factor = _ERROR_FACTOR_WITH_LOS if with_los else _ERROR_FACTOR
        self.footprint = max(len(self.senders.pilot) * self.basis[0].nbytes, self.images.footprint)

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        reflected, coarse = _Reflected(self, v, powers, traces), self._for_weights
        for_weights = _Reflected(coarse, v, powers, traces) if coarse else reflected
        return Moments(
            lambda weights: _Weighted(reflected, weights).coherent(reflected.sent),
            for_weights.quadratic_form,
        )

    def by_sender(self, v: Array, traces: Array, weights: Array, d_local: Array) -> BySender:
        """Return T2 − T5 for each sender's channel. The restoration is that of equal powers."""
        reflected = _Reflected(self, v, np.ones(traces.shape[:2], traces.dtype), traces)
        return _Weighted(reflected, weights).by_sender()


class _Sent(NamedTuple):
    """The sums over the senders at some powers η."""

    powers: Array
    everyone: Array
    """Y, (I, r, r)."""
    t5_grams: Array | None
    """G = Σ_{i∈P} η_i b_i b_iᵀ, (I, P, q, q), which makes T5 a quadratic form in y."""


class _Reflected:
    """All of T2 − T5 that the weights do not change: the images, their sums, the restoration."""

    def __init__(self, term: CoherentTerm, v: Array, powers: Array, traces: Array) -> None:
        self.term, self.traces, basis = term, traces, flat(term.basis)
        images, self._pull_images = term.images(v)
        self.images = images = images.swapaxes(0, 1)
        self.on_pilot = images if term.full_power else mix(term.senders.members, images)  # Y′
        if term.los:
            self._b, self._pull_b = term.los(v)
            self.b_outer = outer(self._b).reshape(*self._b.shape[:2], -1)
        self.sent = self.at(powers)

        self.scale: Summand = 1.0
        if term.restore:  # from each path's tr(R_j Y), (I, 1, J), in full and as truncated
            self.whole = powers[:, None] @ traces
            self.kept = (flat(self.sent.everyone) @ basis.T @ term.mixing.T)[:, None]
            self._restoration = Restoration(self.whole, self.kept)
            self.scale = self._restoration.factor

    def at(self, powers: Array) -> _Sent:
        """Sum over the senders."""
        term, images, t5_grams = self.term, self.images, None
        everyone = images.sum(axis=1) if term.full_power else mix(powers[:, None], images)[:, 0]
        if term.los:
            pooled = term.senders.pool(self.b_outer, powers)
            t5_grams = pooled.reshape(*pooled.shape[:2], len(term.basis), -1)
        return _Sent(powers, everyone, t5_grams)

    def quadratic_form(self) -> QuadraticForm:
        """Return T2's Gram matrix for each pilot, less that of T5."""
        term, (_, everyone, t5_grams) = self.term, self.sent
        grams = t2_grams(term.projected, self.on_pilot, everyone)
        grams = grams if t5_grams is None else grams - t5_grams
        return QuadraticForm(term.mixing, grams, self.scale)

    def pullback(
        self, sent: _Sent, d_sent: _Sent, d_on_pilot: Array, d_scale: Array
    ) -> TermGradients:
        """Undo the constructor, and the sums of `sent`."""
        term, senders, powers = self.term, self.term.senders, sent.powers
        d_powers, d_everyone, d_t5_grams = d_sent
        d_v: Summand = 0.0
        if d_t5_grams is not None:
            d_outer, d_powers = senders.unpool(flat(d_t5_grams.real), self.b_outer, powers)
            d_b = 2 * np.vecdot(d_outer.reshape(*self._b.shape, -1), self._b[:, :, None])
            d_v = self._pull_b(d_b)

        d_traces: Summand = 0.0
        if term.restore:
            d_whole, d_kept = self._restoration.pullback(d_scale)
            d_summed = combine(term.basis, d_kept[:, 0] @ term.mixing)
            d_traces = self.sent.powers[..., None] * d_whole
            if sent is self.sent:
                d_everyone += d_summed
                d_powers += np.vecdot(self.traces, d_whole)
            else:  # it saw equal powers, at which Y is the sum of all Y′
                d_on_pilot += d_summed[:, None]

        if term.full_power:
            d_images = d_on_pilot + d_everyone[:, None]
        else:
            d_images = d_on_pilot[:, senders.pilot] + powers[..., None, None] * d_everyone[:, None]
            d_powers += np.vecdot(flat(self.images), flat(d_everyone)[:, None])
        return TermGradients(d_v + self._pull_images(d_images.swapaxes(0, 1)), d_powers, d_traces)


class _Weighted:
    """T2 − T5 at the weights x, (I, K, J)."""

    def __init__(self, reflected: _Reflected, weights: Array) -> None:
        self._reflected, self._weights, self._term = reflected, weights, reflected.term
        self._users, self._padded = self._term.senders.combining, self._term.senders.padded
        self._y = times(weights[:, : self._users.users] * reflected.scale, self._term.mixing)
        self._products = Products(self._term.basis, self._users, self._y, reflected.on_pilot)

    def coherent(self, sent: _Sent) -> Coherent:
        """Return T2 − T5 for each user's weights, summed over the senders."""
        term, reflected, y = self._term, self._reflected, self._y
        t2, pull_t2 = self._products(sent.everyone)
        value = t2
        if sent.t5_grams is not None:
            t5, pull_t5 = quadratic(y, sent.t5_grams, self._users)
            value = t2 - t5

        def pullback(d_value: Array, _: Array) -> TermGradients:
            d_y, d_everyone, d_on_pilot = pull_t2(d_value := d_value[:, : y.shape[1]])
            d_t5_grams = None
            if sent.t5_grams is not None:
                d_t5_y, d_t5_grams = pull_t5(-d_value)
                d_y += d_t5_y
            d_scaled = self._padded(times(d_y, term.mixing.T))
            d_scale = (d_scaled * self._weights.conj()).real.sum(axis=1, keepdims=True)
            d_sent = _Sent(np.zeros_like(sent.powers), d_everyone, d_t5_grams)
            found = reflected.pullback(sent, d_sent, d_on_pilot, d_scale)
            return found._replace(weights=d_scaled * reflected.scale)

        error = partial(self._error, self._padded(t2)) if term.restore else None
        return Coherent(self._padded(value), pullback, error)

    def by_sender(self) -> BySender:
        """Return ⟨Y_i, Σ_k C_kᴴ Y′_k C_k⟩ for each sender i, less its T5."""
        term, reflected = self._term, self._reflected
        summed = self._products.summed()
        value = t2 = np.vecdot(flat(reflected.images), flat(summed)[:, None])
        if term.los:
            y_outer = flat(
                pull_grams(np.ones_like(t2[:, : self._users.users]), self._y, self._users).real
            )
            value = t2 - np.vecdot(y_outer[:, term.senders.pilot], reflected.b_outer)

        def at(powers: Array) -> Moments:
            return Moments(lambda _: self.coherent(reflected.at(powers)))

        return BySender(value, at, partial(self._sender_error, t2) if term.restore else None)

    def _error(self, t2: Array) -> Array:
        """Estimate T2's error from that of the traces, weighted as each user weights the paths."""
        whole, kept = self._reflected.whole, self._reflected.kept
        sums = abs(self._weights) @ abs(np.concatenate([whole - kept, kept], axis=1)).mT
        error: Array = self._term.error_factor * t2 * ratio(sums[..., 0], sums[..., 1])
        return error

    def _sender_error(self, t2: Array) -> Array:
        """Likewise: half from the sender's own traces, for Y_i, and half from all, for Y′."""
        term, reflected, weights = self._term, self._reflected, abs(self._weights).sum(axis=1)
        kept = times(flat(reflected.images), flat(term.basis).T @ term.mixing.T)
        lost, kept = (np.vecdot(abs(x), weights[:, None]) for x in (reflected.traces - kept, kept))
        shares = ratio(lost, kept) + ratio(lost.sum(axis=1), kept.sum(axis=1))[:, None]
        error: Array = term.error_factor * t2 * shares / 2
        return error
