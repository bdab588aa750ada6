"""Estimates at APs with several antennas, correlated or with a line of sight.

Inside, arrays are (M, I, K, L, L): with the AP first, all products with an AP's own matrices are
one large product. They stay in double precision, as a strong line of sight makes Ψ ill-conditioned.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from island_ris.arrays import Array, adjoint, ratio
from island_ris.channel.pilot_groups import Pilots
from island_ris.estimation.protocol import EstimateGradients, Locals
from island_ris.precision import as_complex, flat, mix


@dataclass(frozen=True)
class MatrixEstimator:
    """The direct links, and the antennas' side of each path."""

    correlation: Array
    """D + ḡḡᴴ, (M, 1, K, L, L)."""
    los: Array | None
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
    """Δ_mk = D + ḡḡᴴ + Σ_j t_kj A_j, Q_mk = Ψ_m⁻¹ Δ_mk and Γ_mk = Δ_mk Q_mk. See `Estimates`."""

    def __init__(self, direct: MatrixEstimator, traces: Sequence[Array]) -> None:
        self._direct, self._pilots = direct, direct.pilots
        aps, parts, antennas, _ = direct.paths.shape
        self._identity = np.eye(antennas)
        self._pairs: dict[int, tuple[Array, Array]] = {}
        self._shape = (aps, *traces[0].shape[:2], antennas, antennas)
        self._delta = self._of_paths(self._gather(traces)) + direct.correlation
        psi = mix(self._pilots.members, self._delta) + self._identity
        self._psi_inverse = np.linalg.inv(psi)[:, :, self._pilots.index]
        self._q = self._psi_inverse @ self._delta
        self._gamma = self._delta @ self._q
        self._cross = _vectors(self._q) @ adjoint(_vectors(self._delta))  # tr(Q_mk Δ_mi)
        self.signal = _outward(np.einsum("...kk->...k", self._cross).real)
        gains = self._q.reshape(aps, -1, antennas**2) @ adjoint(_vectors(direct.paths))
        self.path_gains = self._scatter(gains.reshape(*self._shape[:3], parts))

    @property
    def quality(self) -> Array:
        """tr Γ / tr Δ."""
        return ratio(self.signal, _outward(self._trace_delta))

    def pull_quality(self) -> Sequence[Array]:
        """Return the gradient of the summed quality."""
        d_gamma = ratio(1, self._trace_delta)[..., None, None] * self._identity
        return self._pull_traces(d_gamma, 0, -_inward(self.quality)[..., None, None] * d_gamma)

    def t1(self, powers: Array) -> Array:
        """Return tr(Γ_mk (Σ_i η_i Δ_mi + noise)), less T6's Σ_{i∈P} η_i |ḡ_miᴴ Q_mk ḡ_mi|²."""
        t1 = np.vecdot(flat(self._gamma), flat(self._received(powers)))
        if self._direct.los is not None:
            t1 -= np.vecdot(abs(self._los_gains) ** 2, powers[:, None])
        return _outward(t1)

    def t1_by_sender(self, factors: Array) -> Array:
        """Return the gradient of the powers."""
        return self._pull_t1(_inward(factors))[1]

    def t3(self, local: Locals) -> Array | float:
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

    def pull_local(self, d_t3: Array, wanted: Sequence[bool]) -> Sequence[Array]:
        """Return the gradients of the local terms."""
        d_local = [d_t3] * len(wanted)
        for surface in np.flatnonzero(wanted).tolist():
            by_part = _inward(d_t3) * self._paired(surface)[0] @ self._pilots.members.T
            d_local[surface] = _outward(by_part.reshape(-1, *by_part.shape[2:]))
        return d_local

    def pull_weights(self, d_leakage: Array) -> Array:
        """Return the gradient of the weights."""
        return _outward(np.vecdot(d_leakage, self._cross).real)

    def pullback(
        self, d: EstimateGradients, powers: Array, weights: Array | None, local: Locals
    ) -> tuple[Sequence[Array], Array]:
        """Return the gradients of the traces and of the powers."""
        shape, d_variance = self._shape, _inward(d.variance)

        # T1 = ⟨Γ, received⟩, and the signal is tr Γ.
        d_gamma = d_variance[..., None, None] * self._received(powers)
        d_gamma += _inward(d.signal)[..., None, None] * self._identity
        d_received, d_powers = self._pull_t1(d_variance)

        # The paths' gains are tr(Q A), and the leakage sums tr(Q Δ).
        d_cross = d.leakage[None]
        if weights is not None:
            d_cross = _inward(weights).conj()[..., None] * d_cross
        d_q = self._of_paths(self._gather(d.path_gains))
        d_q += (d_cross @ _vectors(self._delta)).reshape(shape)
        d_delta = (adjoint(d_cross) @ _vectors(self._q)).reshape(shape)
        d_delta = d_delta + powers[..., None, None] * d_received

        if self._direct.los is not None:  # −T6
            d_los_gains = d_variance[..., None] * self._los_gains
            d_q -= (2 * powers[:, None] * d_los_gains @ self._direct.los).reshape(shape)

        for surface, term in enumerate(local):  # T3: ⟨Q, A Q A⟩ has d_Q = 2 A Q A
            if term is not None:
                factors = 2 * d_variance * self._by_part(term)
                summed = (factors[..., None] * self._paired(surface)[1]).sum(axis=0)
                d_q += as_complex(summed).reshape(shape)
        return self._pull_traces(d_gamma, d_q, d_delta), d_powers

    def _pull_t1(self, d_t1: Array) -> tuple[Array, Array]:
        """Return the gradients of `_received` and of the powers."""
        d_received = mix(np.broadcast_to(d_t1, self._shape[:3])[:, :, None], self._gamma)
        d_powers = np.vecdot(flat(self._delta), flat(d_received)).sum(axis=0)
        if self._direct.los is not None:
            gains = self._los_gains
            d_powers -= (d_t1[..., None] * gains * gains.conj()).real.sum(axis=(0, 2))
        return d_received, d_powers

    def _pull_traces(self, d_gamma: Array, d_q: Array | float, d_delta: Array) -> list[Array]:
        """Undo the constructor: carry the gradients of Γ, Q and Δ to the traces.

        Γ = Δ Q adds Δ d_Γ to d_Q. Then Q = Ψ⁻¹ Δ gives Δ the gradient Ψ⁻¹ d_Q, and Ψ −Ψ⁻¹ d_Q Qᴴ.
        """
        q_adjoint = adjoint(self._q)
        solved = self._psi_inverse @ (d_q + self._delta @ d_gamma)
        minus_d_psi = mix(self._pilots.members, solved @ q_adjoint)
        d_delta = d_delta + d_gamma @ q_adjoint + solved - minus_d_psi[:, :, self._pilots.index]
        rows = flat(d_delta).reshape(len(d_delta), -1, 2 * self._identity.size)
        return self._scatter((rows @ flat(self._direct.paths).mT).reshape(*self._shape[:3], -1))

    @cached_property
    def _trace_delta(self) -> Array:
        traces: Array = np.einsum("...aa->...", self._delta).real
        return traces

    @cached_property
    def _los_gains(self) -> Array:
        """ḡ_miᴴ Q_mk ḡ_mi for the users i on k's pilot, (M, I, k, i)."""
        assert self._direct.los is not None
        gains: Array = _vectors(self._q) @ adjoint(self._direct.los) * self._pilots.shared
        return gains

    def _received(self, powers: Array) -> Array:
        """Return each AP's covariance during data, Σ_i η_i Δ_mi + noise, (M, I, 1, L, L)."""
        return mix(powers[:, None], self._delta) + self._direct.noise * self._identity

    def _paired(self, surface: int) -> tuple[Array, Array]:
        """Return ⟨Q, X⟩, (parts, M, I, K), and X: A Q A, and A Q A′ + A′ Q A for a LoS path A′."""
        if surface in self._pairs:
            return self._pairs[surface]
        paths = self._direct.paths[:, self._direct.surfaces[surface]].swapaxes(0, 1)
        tall = (len(self._q), -1, len(self._identity))
        # All users' Q share each A, so both products go from the right: A′ Q A is ((Q A)ᵀ A′ᵀ)ᵀ.
        halves = (self._q.reshape(tall) @ paths).reshape(-1, *self._shape).mT
        halves = np.ascontiguousarray(halves).reshape(len(paths), *tall)
        both = halves @ paths[0].mT
        if len(paths) > 1:
            both[1] += halves[0] @ paths[1].mT
        products = flat(both.reshape(-1, *self._shape).mT)
        self._pairs[surface] = np.vecdot(products, flat(self._q)), products
        return self._pairs[surface]

    def _by_part(self, local: Array) -> Array:
        """Give each user its pilot's local term, (I, P, J) -> (parts, M, I, K)."""
        spread = _inward(local[:, self._pilots.index])
        return spread.reshape(-1, len(self._q), *spread.shape[1:])

    def _of_paths(self, weights: Array) -> Array:
        """Return Σ_j x_j A_j, (M, I, K, parts) -> (M, I, K, L, L)."""
        rows, paths = weights.reshape(len(weights), -1, weights.shape[3]), self._direct.paths
        summed = rows @ _vectors(paths) if np.iscomplexobj(rows) else mix(rows, paths)
        return summed.reshape(self._shape)

    def _gather(self, surfaces: Sequence[Array]) -> Array:
        """Join arrays over paths, each (I, K, J), as (M, I, K, parts)."""
        joined = np.concatenate(surfaces, axis=2).reshape(*self._shape[1:3], -1, self._shape[0])
        return np.ascontiguousarray(_inward(joined), np.result_type(joined, float))

    def _scatter(self, parts: Array) -> list[Array]:
        """Undo `_gather`."""
        outward = _outward(parts)
        return [
            outward[:, :, each].reshape(*outward.shape[:2], -1) for each in self._direct.surfaces
        ]


def _vectors(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:-2], -1)


def _inward(array: Array) -> Array:
    """Move the APs from the last axis to the first."""
    return array.transpose(-1, *range(array.ndim - 1))


def _outward(array: Array) -> Array:
    """Undo `_inward`."""
    return np.ascontiguousarray(array.transpose(*range(1, array.ndim), 0))
