"""Estimates at APs with several antennas, correlated or with a line of sight.

Inside, matrices are (I, M, g, w, L, L), one for each of the served links' `Slots`. Any other
sender's Δ enters only a sum or a trace, which are linear in the traces t, so it is never formed.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from island_ris.arrays import Array, adjoint, right_adjoint
from island_ris.channel.senders import Senders
from island_ris.estimation.protocol import EstimateGradients, Locals, by_ap, weighted
from island_ris.estimation.served import Clusters, Slots
from island_ris.precision import Precision, as_complex, as_real, flat, inverse, mix, times_real


class MatrixEstimator:
    """The direct links, and the antennas' side of each path.

    Args:
        direct: D + ḡḡᴴ, (M, K, L, L).
        los: ḡḡᴴ likewise, if there is a line of sight.
        paths: For each surface, A_j of each part, (M, L, L).
    """

    def __init__(
        self,
        direct: Array,
        los: Array | None,
        paths: Sequence[Sequence[Array]],
        *,
        noise: float,
        senders: Senders,
        serving: Array,
        precision: Precision,
    ) -> None:
        self.senders, self.precision = senders, precision
        self.slots, self.clusters = (slots := Slots(serving, senders)), Clusters(serving)
        self.direct, self.noise = precision(direct + 0j), precision(noise * np.eye(direct.shape[2]))
        ends = np.cumsum([0, *map(len, paths)]).tolist()
        self.parts = list(map(slice, ends, ends[1:]))
        """Which of the parts belong to each surface."""
        self.paths = precision(np.stack([part for each in paths for part in each], axis=1) + 0j)
        self.paths_adjoint = right_adjoint(_vectors(self.paths))
        self.paths_real = right_adjoint(flat(self.paths))

        aps, present = np.arange(len(direct))[:, None, None], slots.present.mT[..., None]
        sharers = [x[aps, slots.sharers] * present + 0j for x in (direct, los) if x is not None]
        self.own = precision(mix(slots.own, sharers[0]))
        self.on_pilot = precision(senders.psi_matrices(direct + 0j)[aps, slots.pilots[..., None]])
        self.sharers = precision(_vectors(np.concatenate(sharers, axis=2)))
        """The sharers' D + ḡḡᴴ, and then any ḡḡᴴ, (M, g, ·, L·L)."""
        self.sharers_adjoint, self.has_los = right_adjoint(self.sharers), los is not None
        self.footprint = self.own.nbytes

    def __call__(self, traces: Sequence[Array]) -> "MatrixEstimates":
        return MatrixEstimates(self, traces)


class MatrixEstimates:
    """Δ_mk = D + ḡḡᴴ + Σ_j t_kj A_j, Q_mk = Ψ_m⁻¹ Δ_mk and Γ_mk = Δ_mk Q_mk. See `Estimates`.

    The constructor has three steps, which `_pull_gains`, `_pull_estimator` and `_pull_covariances`
    undo from last to first.
    """

    def __init__(self, direct: MatrixEstimator, traces: Sequence[Array]) -> None:
        self._direct, self._slots, self._senders = direct, (slots := direct.slots), direct.senders
        self.clusters, self._aps = direct.clusters, len(direct.paths)
        self._pairs: dict[int, tuple[Array, list[Array]]] = {}
        self._traces = np.concatenate(traces, axis=2, dtype=direct.precision.real)

        # 1. The covariances, eq. (6)
        self._t = t = slots.at_sharers(self._traces)
        self._delta = self._of_paths(slots.own @ t)
        self._delta += direct.own
        psi = self._of_paths(slots.present @ t) + direct.on_pilot

        # 2. The estimator, eq. (7)
        self._psi_inverse = inverse(psi)
        self._q = self._psi_inverse @ self._delta
        self._gamma = self._delta @ self._q
        self.signal = slots.outward(_trace(self._gamma))

        # 3. Its gains: tr(Q A_j) for each path, and tr(Q Δ_i) and ḡ_iᴴ Q ḡ_i for each sharer i
        gains = self._by_ap(_vectors(self._q)) @ direct.paths_adjoint
        self._gains = gains.reshape(*self._q.shape[:4], -1)
        on_direct, sharers = _vectors(self._q) @ direct.sharers_adjoint, t.shape[3]
        self._cross = on_direct[..., :sharers] + times_real(self._gains, t.mT)
        self._los_gains = on_direct[..., sharers:]

    def path_gains(self, surface: int) -> Array:
        """Return tr(Q_mk A_j)."""
        return self._slots.outward(self._gains, self._direct.parts[surface])

    def t1(self, powers: Array) -> Array:
        """Return tr(Γ_mk (Σ_i η_i Δ_mi + noise)), less T6's Σ_{i∈P} η_i |ḡ_miᴴ Q_mk ḡ_mi|²."""
        t1 = self._by_ap(flat(self._gamma)) @ flat(self._received(powers)).mT
        t1 = t1.reshape(-1, *self._slots.users.shape, 1)
        if self._direct.has_los:
            t1 -= abs(self._los_gains) ** 2 @ self._of_sharers(powers).mT
        return self._slots.outward(t1)

    def t1_by_sender(self, factors: Array) -> Array:
        return self._pull_t1(self._slots.inward(factors))[1]

    def t3(self, local: Locals) -> Array | float:
        """Return Σ_pq tr(Q A_p Qᴴ A_q) times the local term of the paths p and q."""
        total: Array | float = 0.0
        for surface, term in enumerate(local):
            if term is not None:
                total += by_ap(self._paired(surface)[0] * term[:, self._senders.pilot], self._aps)
        return total

    def leakage(self, weights: Array | None) -> Array:
        """Return Σ_m w_mk tr(Q_mk Δ_mi)."""
        cross, others = self.leakage_by_ap, self._senders.other_indices
        if weights is not None:
            cross = cross * self.clusters.gather(weights[:, :, None])
        leakage = np.zeros((len(cross), len(others), len(others)), cross.dtype)
        leakage[:, np.arange(len(others))[:, None], others] = cross.sum(axis=3)
        return leakage

    @cached_property
    def leakage_by_ap(self) -> Array:
        """tr(Q_mk Δ_mi)."""
        return self._slots.by_user(self._cross, self._senders.other_indices, self.clusters.aps)

    def pull_local(self, d_t3: Array, wanted: Sequence[bool]) -> Sequence[Array]:
        return [
            self._senders.members @ weighted(self._paired(surface)[0], d_t3) if each else d_t3
            for surface, each in enumerate(wanted)
        ]

    def pull_weights(self, d_leakage: Array) -> Array:
        d_cross = np.take_along_axis(d_leakage, self._senders.other_indices[None], axis=2)
        return self.clusters.spread((d_cross.conj()[:, :, None] @ self.leakage_by_ap)[:, :, 0].real)

    def pullback(
        self, d: EstimateGradients, powers: Array, weights: Array | None, local: Locals
    ) -> tuple[Sequence[Array], Array]:
        slots, parts, rounded = self._slots, self._direct.parts, self._direct.precision
        shape = len(powers), *self.signal.shape[1:]
        d_t1, d_signal = (
            slots.inward(rounded(np.broadcast_to(each, shape))) for each in (d.variance, d.signal)
        )
        d_cross = slots.at_pairs(rounded(d.leakage))  # T4
        if weights is not None:
            d_cross *= slots.inward(weights).conj()
        d_cross += slots.own * d_signal  # the signal is tr(Q Δ_k)
        d_gains = np.zeros_like(self._gains)  # T2 − T5
        for surface, each in d.path_gains.items():
            d_gains[..., parts[surface]] = slots.inward(each)
        d_los_gains = self._los_gains  # −T6, which is empty with no line of sight
        if self._direct.has_los:
            d_los_gains = -2 * d_t1 * self._of_sharers(powers) * self._los_gains
        d_q, d_t = self._pull_gains(d_cross, d_gains, d_los_gains)

        for surface, term in enumerate(local):  # T3: ⟨Q, A Q A⟩ has d_Q = 2 A Q A
            if term is not None:
                factors = 2 * d_t1 * slots.inward(rounded(term[:, self._senders.pilot]))
                for part, products in enumerate(self._paired(surface)[1]):
                    d_q += factors[..., part, None, None] * products

        # T1 = tr(Γ R) has d_Γ = R, times its own gradient.
        q_r = self._by_ap(self._q) @ self._received(powers)[:, :, 0]
        q_d_gamma = as_complex(as_real(q_r).reshape(*d_t1.shape[:4], -1) * d_t1)
        d_t += self._pull_covariances(*self._pull_estimator(d_q, q_d_gamma.reshape(d_q.shape)))
        d_summed, d_powers = self._pull_t1(d_t1)
        d_traces = slots.pull_sharers(d_t) + powers[..., None] * d_summed[:, None]
        return self._by_surface(d_traces), d_powers

    def _pull_gains(
        self, d_cross: Array, d_gains: Array, d_los_gains: Array
    ) -> tuple[Array, Array]:
        """Undo step 3, and return the gradients of Q and of the sharers' traces t."""
        d_on_direct = np.concatenate([d_cross, d_los_gains], axis=4)
        d_q = self._of_paths(d_gains + times_real(d_cross, self._t))
        d_q += (d_on_direct @ self._direct.sharers).reshape(d_q.shape)
        return d_q, (adjoint(d_cross) @ self._gains).real

    def _pull_estimator(self, d_q: Array, q_d_gamma: Array) -> tuple[Array, Array]:
        """Undo step 2, given Q d_Γ.

        d_Δ = Ψ⁻¹ d_Q + 2 Q d_Γ        −d_Ψ = (Ψ⁻¹ d_Q + Q d_Γ) Qᴴ
        """
        common = self._psi_inverse @ d_q
        common += q_d_gamma
        return common + q_d_gamma, common @ adjoint(self._q)

    def _pull_covariances(self, d_delta: Array, minus_d_psi: Array) -> Array:
        """Undo step 1, and return the gradient of t. A group's slots all have one Ψ."""
        through_psi = self._on_paths(minus_d_psi).sum(axis=3, keepdims=True)
        d_t: Array = self._slots.own.mT @ self._on_paths(d_delta) - through_psi
        return d_t

    def _pull_t1(self, d_t1: Array) -> tuple[Array, Array]:
        """Return the gradients of Σ_i η_i t_ij, (I, J), and of the powers."""
        d_received = self._by_ap(d_t1).mT @ self._by_ap(flat(self._gamma))  # (I, M, 1, ·)
        d_summed = (d_received @ self._direct.paths_real)[:, :, 0].mT.reshape(len(d_t1), -1)
        d_powers = (flat(self._direct.direct) @ d_received.transpose(1, 3, 0, 2)[..., 0]).sum(0).T
        d_powers += np.vecdot(self._traces, d_summed[:, None])
        if self._direct.has_los:
            d_sharers = (d_t1.mT @ abs(self._los_gains) ** 2).mT
            d_powers -= self._slots.pull_sharers(d_sharers).sum(axis=2)
        return d_summed, d_powers

    def _received(self, powers: Array) -> Array:
        """Return each AP's covariance during data, R = Σ_i η_i Δ_mi + noise, (I, M, 1, L, L)."""
        direct, powers = self._direct, self._direct.precision(powers)
        summed = (powers[:, None] @ self._traces).reshape(len(powers), 1, -1, self._aps)
        reflected = mix(np.ascontiguousarray(summed.transpose(0, 3, 1, 2)), direct.paths)
        received: Array = reflected + mix(powers, direct.direct).swapaxes(0, 1)[:, :, None]
        return received + direct.noise

    def _paired(self, surface: int) -> tuple[Array, list[Array]]:
        """Return ⟨Q, X⟩, (I, K, J), and each X: A Q A, and A Q A′ + A′ Q A for a LoS path A′."""
        if surface not in self._pairs:
            paths = self._direct.paths[:, self._direct.parts[surface]].swapaxes(0, 1)
            # All users' Q share each A, so both products go from the right: A′ Q A = ((Q A)ᵀ A′ᵀ)ᵀ.
            tall = self._by_ap(self._q)
            halves = [self._by_ap((tall @ a).reshape(self._q.shape).mT) for a in paths]
            both = [half @ paths[0].mT for half in halves]
            if len(paths) > 1:
                both[1] += halves[0] @ paths[1].mT
            products = [np.ascontiguousarray(each.reshape(self._q.shape).mT) for each in both]
            traces = np.stack([np.vecdot(flat(x), flat(self._q)) for x in products], axis=4)
            self._pairs[surface] = self._slots.outward(traces), products
        return self._pairs[surface]

    def _of_paths(self, weights: Array) -> Array:
        """Return Σ_j x_j A_j, (I, M, g, ·, parts) -> (I, M, g, ·, L, L)."""
        rows, paths = self._by_ap(weights), self._direct.paths
        summed = rows @ _vectors(paths) if np.iscomplexobj(rows) else mix(rows, paths)
        return summed.reshape(*weights.shape[:4], *paths.shape[2:])

    def _on_paths(self, matrices: Array) -> Array:
        """Return ⟨A_j, X⟩, the pullback of `_of_paths` for real weights."""
        traces: Array = self._by_ap(flat(matrices)) @ self._direct.paths_real
        return traces.reshape(*matrices.shape[:4], -1)

    def _of_sharers(self, powers: Array) -> Array:
        """Return the sharers' powers, (I, M, g, 1, c)."""
        return self._direct.precision(powers).take(self._slots.sharers[:, :, None], axis=1)

    def _by_surface(self, paths: Array) -> list[Array]:
        return np.split(paths, [each.stop * self._aps for each in self._direct.parts[:-1]], axis=2)

    def _by_ap(self, rows: Array) -> Array:
        """Join all slots of an AP, (I, M, ..., n) -> (I, M, ·, n), so that one product serves."""
        return rows.reshape(len(rows), self._aps, -1, rows.shape[-1])


def _vectors(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:-2], -1)


def _trace(matrices: Array) -> Array:
    """Return the real traces, (..., L, L) -> (..., 1)."""
    traces: Array = np.einsum("...aa->...", matrices.real)[..., None]
    return traces
