"""What a link asks of any way to compute a surface's fourth moments, and the steps they share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from island_ris.arrays import Array, hermitian_part, ratio, times
from island_ris.channel.senders import Senders

Summand = Array | float
"""An array, or 0.0 where there is nothing to add."""


class TermGradients(NamedTuple):
    """The gradients of a term's inputs."""

    v: Summand = 0.0
    powers: Summand = 0.0
    traces: Summand = 0.0
    weights: Summand = 0.0


class Coherent(NamedTuple):
    """T2 − T5 for each user, (I, K), at given weights of the paths."""

    value: Summand
    pullback: Callable[[Array, Array], TermGradients]
    """Takes the gradients of the value and of the same moments' local terms."""
    error: Callable[[], Array] | None = None
    """Estimates how far a truncation may have put the value off."""


class QuadraticForm(NamedTuple):
    """T2 − T5 for all weights x at once: yᴴ G y, with y = (scale · x) @ mixing."""

    mixing: Array
    """(J, q)."""
    grams: Array
    """G for each pilot, (I, P, q, q), Hermitian."""
    scale: Summand = 1.0
    """(I, 1, J)."""


class Moments(NamedTuple):
    """Some of a surface's fourth moments, for a population of coefficients and powers."""

    coherent: Callable[[Array], Coherent]
    """Takes each user's weight for each path, x, (I, K, J)."""
    quadratic_form: Callable[[], QuadraticForm] | None = None
    """From this LSFD chooses its weights."""
    local: Array | None = None
    """Σ_{i∈P} η_i times the local term of each path with its AP's scattered one, (I, P, J)."""
    local_error: Callable[[], Array] | None = None


class BySender(NamedTuple):
    """A term summed over all users' weights, for each sender's channel at a power of 1, (I, K)."""

    value: Array
    at: Callable[[Array], Moments]
    """Returns the moments at any powers, for the same weights, which are the way back."""
    error: Callable[[], Array] | None = None


class Term(Protocol):
    """A part of T2 + T3 − T5, the interference that is quartic in v."""

    footprint: int
    """The bytes of its largest temporary array for each vector v."""

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        """Take v, (I, F, N), η, (I, K), and the traces, (I, K, J). One v may serve all I."""

    def by_sender(self, v: Array, traces: Array, weights: Array, d_local: Array) -> BySender:
        """Return ∂/∂η of the sum of all coherent terms at `weights`, and of d_local · local."""


def by_sender_from_pullback(
    term: Term, v: Array, traces: Array, weights: Array, d_local: Array
) -> BySender:
    """Serve as `Term.by_sender` for a term whose pullback is cheap."""
    ones = np.ones(traces.shape[:2], traces.dtype)
    total, pullback, error = term(v, ones, traces).coherent(weights)
    value = np.asarray(pullback(ones, d_local).powers)
    shared_out = error and (lambda: value * ratio(error().sum(1), np.sum(total, 1))[:, None])
    return BySender(value, lambda powers: term(v, powers, traces), shared_out)


class Grams(NamedTuple):
    """A term at some powers, for all weights at once."""

    grams: Array
    """As in `QuadraticForm`."""
    local: Array | None
    pullback: Callable[[Array, Array], tuple[Array, Callable[[], TermGradients]]]
    """Takes the gradients of both. Returns that of the powers, and the dear way on to v."""


class GramTerm(ABC):
    """A `Term` whose work on v serves any powers. A subclass sets these, and `reflected`."""

    mixing: Array
    senders: Senders
    footprint: int

    @abstractmethod
    def reflected(self, v: Array, traces: Array) -> Callable[[Array], Grams]:
        """Return the term as a function of the powers."""

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        return self._moments(self.reflected(v, traces)(powers))

    def by_sender(self, v: Array, traces: Array, weights: Array, d_local: Array) -> BySender:
        """See `Term`."""
        at, ones = self.reflected(v, traces), np.ones(traces.shape[:2], traces.dtype)
        d_grams = pull_grams(ones, times(weights, self.mixing), self.senders)
        return BySender(at(ones).pullback(d_grams, d_local)[0], lambda x: self._moments(at(x)))

    def _moments(self, found: Grams) -> Moments:
        def pullback(d_grams: Array, d_local: Array) -> TermGradients:
            d_powers, further = found.pullback(d_grams, d_local)
            return further()._replace(powers=d_powers)

        form = QuadraticForm(self.mixing, found.grams)
        return from_grams(form, found.local, self.senders, pullback)


def quadratic(
    y: Array, grams: Array, senders: Senders
) -> tuple[Array, Callable[[Array], tuple[Array, Array]]]:
    """Return y_kᴴ G y_k with the G of each user's pilot, (I, K), and the pullback to y and G."""
    transposed = np.ascontiguousarray((grams if np.iscomplexobj(y) else grams.real).mT)  # for BLAS
    gram_y = (y[:, None] @ transposed)[:, senders.pilot, np.arange(len(senders.pilot))]

    def pullback(d_value: Array) -> tuple[Array, Array]:
        return 2 * d_value[..., None] * gram_y, pull_grams(d_value, y, senders)

    return np.vecdot(y, gram_y).real, pullback


def pull_grams(d_value: Array, y: Array, senders: Senders) -> Array:
    """Return d_G = Σ_{k∈P} d_k y_k y_kᴴ for each pilot, (I, P, q, q)."""
    scaled = d_value[..., None] * y
    d_grams: Array = (senders.members[..., None] * scaled[:, None]).mT @ y[:, None].conj()
    return d_grams


def from_grams(
    form: QuadraticForm,
    local: Array | None,
    senders: Senders,
    pullback: Callable[[Array, Array], TermGradients],
) -> Moments:
    """Return the moments of an unscaled form; `pullback` takes the gradients of G and `local`."""

    def coherent(weights: Array) -> Coherent:
        value, pull_value = quadratic(times(weights, form.mixing), form.grams, senders)

        def pull_both(d_value: Array, d_local: Array) -> TermGradients:
            d_y, d_grams = pull_value(d_value)
            return pullback(d_grams, d_local)._replace(weights=times(d_y, form.mixing.T))

        return Coherent(value, pull_both)

    return Moments(coherent, lambda: form, local)


class PathPairs:
    """From a local term of the basis matrices, G_qp, to that of the paths: Σ_qp a_jq G_qp a_j′p.

    j′ is the scattered path of j's AP. A LoS paired with itself is never needed: T6 cancels it.
    """

    def __init__(self, mixing: Array, parts: int) -> None:
        self._paths = np.ascontiguousarray(mixing.T)
        self._scattered = np.tile(self._paths[:, : len(mixing) // parts], parts)

    def __call__(self, grams: Array) -> Array:
        """Map symmetric (..., q, q) to (..., J)."""
        pairs: Array = np.einsum("...qj,qj->...j", times(grams, self._paths), self._scattered)
        return pairs

    def pullback(self, d_pairs: Array) -> Array:
        """Return the symmetric gradient of the Gram matrices."""
        return hermitian_part(times(d_pairs[..., None, :] * self._scattered, self._paths.T))
