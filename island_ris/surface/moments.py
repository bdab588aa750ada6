"""What the receiver asks of any way to compute a surface's fourth moments."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from island_ris.arrays import Array, times
from island_ris.surface.pilots import Pilots

Maybe = Array | float
"""An array, or 0.0 where there is nothing to add."""


class Slopes(NamedTuple):
    """The gradients of a term's inputs."""

    v: Maybe = 0.0
    powers: Maybe = 0.0
    traces: Maybe = 0.0
    weights: Maybe = 0.0


class Coherent(NamedTuple):
    """A coherent term for each user, (I, K), and how far a cut may have put it off."""

    value: Maybe
    pullback: Callable[[Array, Array], Slopes]
    """Takes the gradients of the value and of the same moments' local term."""
    error: Callable[[], Array] | None = None


class QuadraticForm(NamedTuple):
    """A coherent term as yᴴ G y, with y = (scale · x) @ mixing and one G for each pilot."""

    mixing: Array
    """(J, q)."""
    grams: Array
    """(I, P, q, q), Hermitian."""
    scale: Maybe = 1.0
    """(I, 1, J)."""


class Moments(NamedTuple):
    """Some of a surface's fourth moments, for a population of phases and powers."""

    coherent: Callable[[Array], Coherent]
    """Takes each user's weight for each path, x, (I, K, J)."""
    form: Callable[[], QuadraticForm] | None = None
    """The coherent term for all weights at once, from which LSFD chooses them."""
    local: Array | None = None
    """Σ_{i∈P} η_i times the local term of each path with its AP's scattered one, (I, P, J)."""
    local_error: Callable[[], Array] | None = None


class Term(Protocol):
    """A part of T2 + T3 − T5, the interference that is quartic in v."""

    @property
    def footprint(self) -> int:
        """The bytes of its largest temporary array for each phase vector."""

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        """Take v, (I, N), η, (I, K), and the traces, (I, K, J). One v may serve all I."""


GramPullback = Callable[[Array], tuple[Array, Array]]


def quadratic(y: Array, grams: Array, pilots: Pilots) -> tuple[Array, GramPullback]:
    """Return yᴴ G y for each user, (I, K), and the pullback to y and to the Gram matrices."""
    grams = grams if np.iscomplexobj(y) else grams.real
    turned = (y[:, None] @ grams.mT)[:, pilots.index, np.arange(len(pilots.index))]

    def pullback(d_value: Array) -> tuple[Array, Array]:
        scaled = d_value[..., None] * y
        d_grams = (pilots.members[..., None] * scaled[:, None]).mT @ y[:, None].conj()
        return 2 * d_value[..., None] * turned, d_grams

    return np.vecdot(y, turned).real, pullback


def from_form(
    form: QuadraticForm, local: Array, pilots: Pilots, pullback: Callable[[Array, Array], Slopes]
) -> Moments:
    """Return the moments of an unscaled form; `pullback` takes the gradients of grams and local."""

    def coherent(weights: Array) -> Coherent:
        value, pull = quadratic(times(weights, form.mixing), form.grams, pilots)

        def pull_both(d_value: Array, d_local: Array) -> Slopes:
            d_y, d_grams = pull(d_value)
            return pullback(d_grams, d_local)._replace(weights=times(d_y, form.mixing.T))

        return Coherent(value, pull_both)

    return Moments(coherent, lambda: form, local)


class PathPairs:
    """Turns each user's tr(E_q Y_i E_p Y_i) into that of each path with its AP's scattered one."""

    def __init__(self, mixing: Array, parts: int) -> None:
        self._paths = np.ascontiguousarray(mixing.T)
        self._scattered = np.tile(self._paths[:, : len(mixing) // parts], parts)

    def __call__(self, grams: Array) -> Array:
        """Map symmetric (..., q, q) to (..., J)."""
        pairs: Array = np.einsum("...qj,qj->...j", times(grams, self._paths), self._scattered)
        return pairs

    def pullback(self, d_pairs: Array) -> Array:
        """Return the symmetric gradient of the Gram matrices."""
        return symmetric(times(d_pairs[..., None, :] * self._scattered, self._paths.T))


def symmetric(matrices: Array) -> Array:
    """Return the Hermitian part."""
    part: Array = (matrices + matrices.conj().mT) / 2
    return part


def outer(vectors: Array) -> Array:
    """Return x xᴴ for each vector x."""
    products: Array = vectors[..., :, None] * vectors[..., None, :].conj()
    return products
