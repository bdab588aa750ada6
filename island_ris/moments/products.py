"""The products of small matrices in T2_k = ⟨C_k Y, Y′_k C_k⟩, where C_k = Σ_q y_kq E_q.

The basis E is (q, r, r), y is (I, K, q), Y is (I, r, r), and Y′ is (I, P, r, r).
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from island_ris.arrays import Array, adjoint, hermitian_part, right_adjoint, times
from island_ris.channel.senders import Senders
from island_ris.moments.terms import quadratic
from island_ris.precision import flat, mix

T2 = tuple[Array, Callable[[Array], tuple[Array, Array, Array]]]
"""T2 for each user, (I, K), and the pullback to y, Y and Y′."""


class Products:
    """T2 as a function of Y, for given y and Y′."""

    def __init__(self, basis: Array, senders: Senders, y: Array, on_pilot: Array) -> None:
        self._basis, self._senders, self._y, self._on_pilot = basis, senders, y, on_pilot

    def __call__(self, everyone: Array) -> T2:
        """Take the way with fewer products: 6 for each user, or 2q(q + 1) and some long sums."""
        _, users, terms = self._y.shape
        by_pairs = terms * (terms + 1) <= 2 * users and not np.iscomplexobj(self._y)
        return self._by_pairs(everyone) if by_pairs else self._by_users(everyone)

    def summed(self) -> Array:
        """Return Σ_k C_kᴴ Y′_k C_k, whose inner product with Y is the sum of all T2."""
        combined, _, right = self._of_users
        total: Array = adjoint(_tall(combined)) @ _tall(right)
        return total

    @cached_property
    def _of_users(self) -> tuple[Array, Array, Array]:
        """C_k, Y′_k and Y′_k C_k, (I, K, r, r)."""
        combined, own = combine(self._basis, self._y), self._on_pilot[:, self._senders.pilot]
        return combined, own, own @ combined

    def _by_users(self, everyone: Array) -> T2:
        (combined, own, right), y = self._of_users, self._y
        left = _each_times(combined, everyone)

        def pullback(d_value: Array) -> tuple[Array, Array, Array]:
            # d_Y′ = C Y Cᴴ, d_Y = Cᴴ Y′ C and d_C = Y′ C Yᴴ + Y′ᴴ C Y.
            scaled = d_value[..., None, None] * combined
            d_own = left @ (adjoint(scaled) if np.iscomplexobj(y) else scaled)
            d_everyone = adjoint(_tall(scaled)) @ _tall(right)
            if np.iscomplexobj(right):  # Y and Y′ are Hermitian, unlike their real stand-ins
                d_combined = _each_times(right, 2 * everyone)
            else:
                d_combined = _each_times(right, right_adjoint(everyone)) + own.mT @ left
            d_y = d_value[..., None] * _pull_combine(self._basis, y, d_combined)
            return d_y, d_everyone, mix(self._senders.members, d_own)

        return np.vecdot(flat(left), flat(right)), pullback

    def _by_pairs(self, everyone: Array) -> T2:
        """For real y, T2 = yᵀ G y with G_pq = ⟨Y′, E_p Y E_q⟩."""
        basis, on_pilot, (terms, size, _) = self._basis, self._on_pilot, self._basis.shape
        tall = basis.reshape(-1, size)  # the E_p one above another, and as tallᴴ side by side
        pairs = ((tall @ everyone)[:, None] @ basis).reshape(-1, terms**2, size, size)
        grams = flat(on_pilot) @ flat(pairs).mT
        grams = hermitian_part(grams.reshape(*grams.shape[:2], terms, terms))
        value, pull_value = quadratic(self._y, grams, self._senders)

        def pullback(d_value: Array) -> tuple[Array, Array, Array]:
            # d_Y′ = Σ_pq d_G_pq E_p Y E_q, and d_Y = Σ_pq E_p (Σ_P d_G_pq Y′) E_q.
            d_y, d_grams = pull_value(d_value)
            d_pairs = mix(flat(d_grams).mT, on_pilot).reshape(-1, terms, *tall.shape)
            d_everyone = (adjoint(tall) @ d_pairs @ basis).sum(axis=1)
            return d_y, d_everyone, mix(flat(d_grams), pairs)

        return value, pullback


def t2_grams(basis: Array, on_pilot: Array, everyone: Array) -> Array:
    """Return G_pq = ⟨Y′ E_p, E_q Y⟩, (I, P, q, q). A real basis saves time, whatever Y is."""
    tall = basis.reshape(-1, basis.shape[2])
    if np.iscomplexobj(basis):
        return hermitian_part(_sandwiches(tall, on_pilot, everyone[:, None])[0])
    if not np.iscomplexobj(on_pilot):
        return hermitian_part(_sandwiches(tall, on_pilot, everyone.mT[:, None])[0])
    # With X = Re Y + Im Y, Re G is the symmetric part of tr(E_p X′ E_q Xᵀ), and Im G the
    # antisymmetric part of tr(E_p X′ E_q X). These real products cost a third as much.
    on_pilot, everyone = (each.real + each.imag for each in (on_pilot, everyone))
    real, imaginary = _sandwiches(tall, on_pilot, np.stack([everyone.mT, everyone], 1))
    return hermitian_part(real + 1j * imaginary)


def combine(basis: Array, y: Array) -> Array:
    """Return Σ_q y_q E_q, (..., q) -> (..., r, r)."""
    rows = basis.reshape(len(basis), -1) if np.iscomplexobj(y) else flat(basis)
    return times(y, rows).view(basis.dtype).reshape(*y.shape[:-1], *basis.shape[1:])


def _pull_combine(basis: Array, y: Array, d_combined: Array) -> Array:
    """Return d_y_q = tr(E_qᴴ d_C), or its real part if y is real."""
    if np.iscomplexobj(y):
        return times(d_combined.reshape(*y.shape[:-1], -1), adjoint(basis.reshape(len(basis), -1)))
    return times(flat(d_combined), flat(basis).T)


def _sandwiches(tall: Array, firsts: Array, seconds: Array) -> Array:
    """Return tr(E_p X E_q X′) for all X, (I, P, r, r), and X′, (I, n, r, r), as (n, I, P, p, q)."""
    (_, count, size, _), terms = firsts.shape, len(tall) // tall.shape[1]
    left = (tall @ firsts).reshape(len(firsts), -1, size * size)
    right = (tall @ seconds).reshape(-1, size, size).mT.reshape(len(seconds), -1, size * size)
    traces: Array = (left @ right.mT).reshape(-1, count, terms, seconds.shape[1], terms)
    return traces.transpose(3, 0, 1, 2, 4)


def _tall(matrices: Array) -> Array:
    """Stack all users' matrices, (I, K, r, r) -> (I, K·r, r), so that one product serves all."""
    return matrices.reshape(len(matrices), -1, matrices.shape[-1])


def _each_times(matrices: Array, common: Array) -> Array:
    """Multiply each user's matrix by a common one, (I, K, r, r) and (I, r, r)."""
    products: Array = _tall(matrices) @ common
    return products.reshape(-1, *matrices.shape[1:])
