"""Estimates at APs with several antennas, correlated or with a line of sight.

Inside, arrays are (M, I, K, L, L): with the AP first, all products with an AP's own matrices are
one large product. They stay in double precision, as a strong line of sight makes Ψ ill-conditioned.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from island_ris.arrays import Array, adjoint, ratio
from island_ris.precision import as_complex, as_real, flat
from island_ris.receiver.estimates import Demands
from island_ris.surface.pilots import Pilots


@dataclass(frozen=True)
class MatrixEstimator:
    """The direct links, and the antennas' side of each path."""

    direct: Array
    """D + ḡḡᴴ, (M, 1, K, L, L)."""
    steady: Array | None
    """ḡḡᴴ, (M, 1, K, L·L), if there is a line of sight."""
    paths: Array
    """A_j for all parts of all surfaces, (M, parts, L, L)."""
    surfaces: Sequence[slice]
    """Which parts belong to each surface."""
    noise: float
    pilots: Pilots

    def __call__(self, traces: Sequence[Array]) -> "MatrixEstimates":
        """Estimate the channels."""
        return MatrixEstimates(self, traces)


class MatrixEstimates:
    """Q_mk = Ψ_m⁻¹ Δ_mk, and Γ_mk = Δ_mk Q_mk, the estimate's covariance. See `Estimates`."""

    def __init__(self, links: MatrixEstimator, traces: Sequence[Array]) -> None:
        self._links, pilots, (aps, parts, antennas, _) = links, links.pilots, links.paths.shape
        self._identity = np.eye(antennas)
        self._pairs: dict[int, tuple[Array, Array]] = {}
        self._shape = (aps, *traces[0].shape[:2], antennas, antennas)
        self._delta = self._of_paths(self._gather(traces)) + links.direct
        inverse = np.linalg.inv(self._mix(pilots.members, self._delta) + self._identity)
        self._inverse = inverse[:, :, pilots.index]
        self._q = self._inverse @ self._delta
        self._gamma = self._delta @ self._q
        self._cross = _vectors(self._q) @ adjoint(_vectors(self._delta))
        self.signal = _outward(np.einsum("...kk->...k", self._cross).real)
        through = self._q.reshape(aps, -1, antennas**2) @ adjoint(_vectors(links.paths))
        self.through = self._scatter(through.reshape(*self._shape[:3], parts))

    @property
    def quality(self) -> Array:
        """tr Γ / tr Δ."""
        return ratio(self.signal, _outward(self._power))

    def pull_quality(self) -> Sequence[Array]:
        """Return the gradient of the summed quality."""
        inverse = ratio(1, self._power)[..., None, None] * self._identity
        d_delta = -_inward(self.quality)[..., None, None] * inverse
        return self._pull_traces(inverse, 0, d_delta)

    def variance(self, powers: Array) -> Array:
        """Return tr(Γ_mk (Σ_i η_i Δ_mi + noise)), less the lines of sight that do not fade."""
        variance = np.vecdot(flat(self._gamma), flat(self._heard(powers)))
        if self._links.steady is not None:
            variance -= np.vecdot(abs(self._sighted) ** 2, powers[:, None])
        return _outward(variance)

    def fourth_moments(self, local: Sequence[Array | None]) -> Array | float:
        """Return Σ_pq tr(Q A_p Qᴴ A_q) times the local term of the paths p and q."""
        total: Array | float = 0.0
        for surface, term in enumerate(local):
            if term is not None:
                total += _outward((self._paired(surface)[0] * self._by_part(term)).sum(axis=0))
        return total

    def leakage(self, weights: Array | None) -> Array:
        """Return Σ_m w_mk tr(Q_mk Δ_mi)."""
        cross = self._cross if weights is None else _inward(weights)[..., None] * self._cross
        leakage: Array = cross.sum(axis=0)
        return leakage

    def leakage_by_ap(self, others: Array) -> Array:
        """Return tr(Q_mk Δ_mi)."""
        return _outward(self._cross[:, :, np.arange(len(others))[:, None], others])

    def pull_local(self, d_variance: Array, local: Sequence[Array | None]) -> Sequence[Array]:
        """Return the gradients of the local terms."""
        slopes = [d_variance] * len(local)
        for surface, term in enumerate(local):
            if term is not None:
                slope = (
                    _inward(d_variance) * self._paired(surface)[0] @ self._links.pilots.members.T
                )
                slopes[surface] = _outward(slope.reshape(-1, *slope.shape[2:]))
        return slopes

    def pullback(self, demands: Demands) -> tuple[Sequence[Array], Array]:
        """Return the gradients of the traces and of the powers."""
        links, powers, shape, q = self._links, demands.powers, self._shape, self._q
        d_variance, d_signal = _inward(demands.variance), _inward(demands.signal)
        d_gamma = d_variance[..., None, None] * self._heard(powers)
        d_gamma += d_signal[..., None, None] * self._identity
        d_heard = self._mix(np.broadcast_to(d_variance, shape[:3])[:, :, None], self._gamma)
        d_powers = np.vecdot(flat(self._delta), flat(d_heard)).sum(axis=0)

        d_cross = demands.leakage[None]
        if demands.weights is not None:
            d_cross = _inward(demands.weights).conj()[..., None] * d_cross
        d_q = self._of_paths(self._gather(demands.through))
        d_q += (d_cross @ _vectors(self._delta)).reshape(shape)
        d_delta = (adjoint(d_cross) @ _vectors(q)).reshape(shape) + powers[
            ..., None, None
        ] * d_heard
        if links.steady is not None:
            d_sighted = d_variance[..., None] * self._sighted
            d_powers -= (d_sighted * self._sighted.conj()).real.sum(axis=(0, 2))
            d_q -= (2 * powers[:, None] * d_sighted @ links.steady).reshape(shape)

        for surface, term in enumerate(demands.local):
            if term is not None:
                sandwiches = self._paired(surface)[1]
                slopes = 2 * d_variance * self._by_part(term)
                d_q += as_complex((slopes[..., None] * sandwiches).sum(axis=0)).reshape(shape)
        return self._pull_traces(d_gamma, d_q, d_delta), d_powers

    def _pull_traces(self, d_gamma: Array, d_q: Array | float, d_delta: Array) -> list[Array]:
        """Carry the gradients of Γ, Q and Δ to the traces."""
        links, q_adjoint = self._links, adjoint(self._q)
        solved = self._inverse @ (d_q + self._delta @ d_gamma)
        d_received = self._mix(links.pilots.members, solved @ q_adjoint)
        d_delta = d_delta + d_gamma @ q_adjoint + solved - d_received[:, :, links.pilots.index]
        rows = flat(d_delta).reshape(len(d_delta), -1, 2 * self._identity.size)
        return self._scatter((rows @ flat(links.paths).mT).reshape(*self._shape[:3], -1))

    @cached_property
    def _power(self) -> Array:
        power: Array = np.einsum("...aa->...", self._delta).real
        return power

    @cached_property
    def _sighted(self) -> Array:
        """ḡ_miᴴ Q_mk ḡ_mi for the users i on k's pilot, (M, I, k, i)."""
        assert self._links.steady is not None
        pilots = self._links.pilots
        sighted: Array = (
            _vectors(self._q) @ adjoint(self._links.steady) * pilots.members[pilots.index]
        )
        return sighted

    def _heard(self, powers: Array) -> Array:
        return self._mix(powers[:, None], self._delta) + self._links.noise * self._identity

    def _paired(self, surface: int) -> tuple[Array, Array]:
        """Return ⟨Q, X⟩, (parts, M, I, K), and X: A Q A, and A Q A′ + A′ Q A for a ray A′."""
        if surface in self._pairs:
            return self._pairs[surface]
        paths = self._links.paths[:, self._links.surfaces[surface]].swapaxes(0, 1)
        tall = (len(self._q), -1, len(self._identity))
        turned = (self._q.reshape(tall) @ paths).reshape(-1, *self._shape).mT
        turned = np.ascontiguousarray(turned).reshape(len(paths), *tall)
        both = turned @ paths[0].mT
        if len(paths) > 1:
            both[1] += turned[0] @ paths[1].mT
        sandwiches = flat(both.reshape(-1, *self._shape).mT)
        self._pairs[surface] = np.vecdot(sandwiches, flat(self._q)), sandwiches
        return self._pairs[surface]

    def _by_part(self, local: Array) -> Array:
        """Give each user its pilot's local term, (I, P, J) -> (parts, M, I, K)."""
        spread = _inward(local[:, self._links.pilots.index])
        return spread.reshape(-1, len(self._q), *spread.shape[1:])

    def _of_paths(self, weights: Array) -> Array:
        """Return Σ_j x_j A_j, (M, I, K, parts) -> (M, I, K, L, L)."""
        rows, paths = weights.reshape(len(weights), -1, weights.shape[3]), self._links.paths
        summed = rows @ _vectors(paths) if np.iscomplexobj(rows) else as_complex(rows @ flat(paths))
        return summed.reshape(self._shape)

    def _gather(self, surfaces: Sequence[Array]) -> Array:
        """Join arrays over paths, each (I, K, J), as (M, I, K, parts)."""
        joined = np.concatenate(surfaces, axis=2).reshape(*self._shape[1:3], -1, self._shape[0])
        return np.ascontiguousarray(_inward(joined), np.result_type(joined, float))

    def _scatter(self, parts: Array) -> list[Array]:
        """Undo `_gather`."""
        outward = _outward(parts)
        return [
            outward[:, :, each].reshape(*outward.shape[:2], -1) for each in self._links.surfaces
        ]

    def _mix(self, weights: Array, matrices: Array) -> Array:
        mixed = as_complex(weights @ as_real(_vectors(matrices)))
        return mixed.reshape(*mixed.shape[:3], *self._identity.shape)


def _vectors(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:-2], -1)


def _inward(array: Array) -> Array:
    """Move the APs from the last axis to the first."""
    return array.transpose(-1, *range(array.ndim - 1))


def _outward(array: Array) -> Array:
    return np.ascontiguousarray(array.transpose(*range(1, array.ndim), 0))
