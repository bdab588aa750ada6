"""The combiners, which are also the precoders: v_k = Z⁻¹ û_k on the antennas that serve user k.

    Z = Σ_i η_i û_i û_iᴴ + N        N = Σ_i η_i C_i + noise · I        i: the users who are known

On the way back, T = Z⁻¹ d_V is what û gets directly, and Z gets −T Vᴴ.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, adjoint, hermitian_part
from island_ris.precision import flat, mix


class Known(NamedTuple):
    """What a receiver knows beside its estimates."""

    errors: Array
    """C, (M, K, L, L)."""
    powers: Array
    """η, (K,)."""
    serving: Array
    counted: Array
    """Whom each AP counts, (M, K): those that it serves, and the noise of the surfaces."""
    noise: float


class CombinerGradients(NamedTuple):
    """Those of û, of C and of η."""

    estimates: Array
    errors: Array
    powers: Array


Combined = tuple[Array, Callable[[Array], CombinerGradients]]
Combiner = Callable[[Array], Combined]
"""Takes û, and returns the combiners, which are 0 off a user's cluster, with their pullback."""


def by_draw(array: Array) -> Array:
    """View (M, L, D, K) as each draw's matrix over all antennas, (D, M·L, K)."""
    return array.reshape(-1, *array.shape[2:]).swapaxes(0, 1)


def local_mmse(known: Known) -> Combiner:
    """Each AP alone, against the users that it serves."""
    served, eta = known.serving[:, None, None], (known.counted * known.powers)[:, None]
    rest = mix(eta, known.errors) + known.noise * np.eye(known.errors.shape[-1])  # N, (M, 1, L, L)

    def combine(estimates: Array) -> Combined:
        own = estimates if served.all() else estimates * served
        combiners, own = np.empty_like(own), own.swapaxes(1, 2)  # (M, D, L, K)
        weighted = own * eta[:, None]
        z_inverse = np.linalg.inv(weighted @ adjoint(own) + rest)
        solved = np.matmul(z_inverse, own, out=combiners.swapaxes(1, 2))

        def pullback(d_combiners: Array) -> CombinerGradients:
            t = z_inverse @ (d_combiners * served).swapaxes(1, 2)
            d_z = -hermitian_part(t @ adjoint(solved))
            through_z, d_rest = d_z @ own, d_z.sum(axis=1, keepdims=True)
            d_powers = np.einsum("mdlk,mdlk->k", own.conj(), through_z).real
            d_powers += (np.vecdot(flat(known.errors), flat(d_rest)) * known.counted).sum(axis=0)
            d_own = t + 2 * through_z * eta[:, None]
            return CombinerGradients(d_own.swapaxes(1, 2), eta.mT[..., None] * d_rest, d_powers)

        return combiners, pullback

    return combine


def central_mmse(known: Known) -> Combiner:
    """Each user's APs together, against the users who share one of them."""
    masks, which = np.unique(known.serving, axis=1, return_inverse=True)
    clusters = [
        _Cluster(known, np.flatnonzero(mask), np.flatnonzero(which.ravel() == number))
        for number, mask in enumerate(masks.T)
        if mask.any()
    ]
    if known.serving.all():
        return clusters[0].combine

    def combine(estimates: Array) -> Combined:
        combiners, pulls = np.zeros_like(estimates), []
        for each in clusters:
            found, pull = each.combine(each.part_of(estimates))
            combiners[each.aps[:, None], :, :, each.users] = found.transpose(0, 3, 1, 2)
            pulls.append(pull)

        def pullback(d_combiners: Array) -> CombinerGradients:
            d = CombinerGradients(*map(np.zeros_like, (estimates, known.errors, known.powers)))
            for each, pull in zip(clusters, pulls, strict=True):
                part, aps = pull(d_combiners[each.aps].take(each.users, axis=3)), each.aps[:, None]
                d.estimates[aps, :, :, each.heard] += part.estimates.transpose(0, 3, 1, 2)
                d.errors[aps, each.heard] += part.errors
                d.powers[each.heard] += part.powers
            return d

        return combiners, pullback

    return combine


class _Cluster:
    """The `users` who have the same `aps`, and all whom those serve, who are `heard`.

    N is one L × L block for each AP, so by Woodbury's identity a draw needs only a system with
    one row for each user who is heard:  Z⁻¹Û = W (I + η ÛᴴW)⁻¹  with  W = N⁻¹Û.
    """

    def __init__(self, known: Known, aps: Array, users: Array) -> None:
        self.aps, self.users, self.heard = aps, users, np.flatnonzero(known.counted[aps].any(0))
        self._errors, self._eta = known.errors[np.ix_(aps, self.heard)], known.powers[self.heard]
        self._own = (self.heard[:, None] == users).astype(complex)  # picks the users' columns
        rest = mix(self._eta[None], self._errors)[:, 0]
        self._rest_inverse = np.linalg.inv(rest + known.noise * np.eye(rest.shape[-1]))

    def part_of(self, estimates: Array) -> Array:
        """Return û of the users who are heard, at these APs, in one pass over memory."""
        part = np.empty((len(self.aps), *estimates.shape[1:3], len(self.heard)), estimates.dtype)
        for ap, own in zip(self.aps, part, strict=True):
            estimates[ap].take(self.heard, axis=2, out=own, mode="clip")
        return part

    def combine(self, estimates: Array) -> Combined:
        """Take û of the users who are heard, and return the combiners of its own."""
        eta, (aps, antennas, draws, _) = self._eta, estimates.shape
        w = by_draw(self._without_rest(estimates))
        core = adjoint(by_draw(estimates)) @ w
        core *= eta[:, None]
        core += np.eye(len(eta))
        combiners = np.empty((aps, antennas, draws, len(self.users)), complex)
        np.matmul(w, np.linalg.solve(core, self._own[None]), out=by_draw(combiners))

        def pullback(d_combiners: Array) -> CombinerGradients:
            t, d_estimates = self._without_rest(d_combiners), np.empty_like(estimates)
            u, v, t_by_draw = by_draw(estimates), by_draw(combiners), by_draw(t)
            t_by_draw -= w @ np.linalg.solve(core, eta[:, None] * (adjoint(u) @ t_by_draw))
            v_u, t_u = adjoint(v) @ u, adjoint(t_by_draw) @ u
            np.matmul(t_by_draw, self._own.T - v_u * eta, out=by_draw(d_estimates))
            by_draw(d_estimates)[...] -= v @ (t_u * eta)
            by_ap = aps, 1, antennas, -1
            d_rest = -t.reshape(by_ap) @ adjoint(combiners.reshape(by_ap))
            d_powers = np.vecdot(flat(self._errors), flat(d_rest)).sum(axis=0)
            d_powers -= (t_u.conj() * v_u).real.sum(axis=(0, 1))
            return CombinerGradients(d_estimates, eta[:, None, None] * d_rest, d_powers)

        return combiners, pullback

    def _without_rest(self, vectors: Array) -> Array:
        """Multiply by N⁻¹."""
        solved: Array = self._rest_inverse @ vectors.reshape(*vectors.shape[:2], -1)
        return solved.reshape(vectors.shape)


COMBINERS = {"local-mmse": local_mmse, "central-mmse": central_mmse}
