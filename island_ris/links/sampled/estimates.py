"""The APs' linear MMSE estimates of drawn channels. The estimator itself is exact.

Δ_mk = D + ḡḡᴴ + Σ_j t_kj A_j      F_mk = Δ_mk Ψ⁻¹      û_mk = F_mk y      C_mk = Δ_mk − F_mk Δ_mk
"""

from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array, adjoint, outer
from island_ris.estimation.network import Network, antenna_shapes
from island_ris.moments.traces import traces_of
from island_ris.precision import flat, mix


class Covariances:
    """Gives each channel's Δ, (M, K, L, L), for one v."""

    def __init__(self, network: Network) -> None:
        stats = network.stats
        self._direct = network.energy * (stats.direct_correlation + outer(stats.direct_los))
        self._surfaces = [
            (traces_of(each), np.stack(antenna_shapes(links, stats.antennas), 1) + 0j)
            for each, links in zip(network.reflectors, stats.surface_links, strict=False)
        ]

    def __call__(self, v: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Return Δ and the pullback to v."""
        delta, pulls, (aps, users, _, _) = self._direct, [], self._direct.shape
        elements = v.shape[1] // max(1, len(self._surfaces))
        for number, (stage, paths) in enumerate(self._surfaces):
            traces, pull = stage(v[None, :, number * elements : (number + 1) * elements])
            delta = delta + mix(traces.reshape(users, -1, aps).transpose(2, 0, 1), paths)
            pulls.append((pull, flat(paths).mT))

        def pullback(d_delta: Array) -> Array:
            d_v = [
                pull((flat(d_delta) @ paths).transpose(1, 2, 0).reshape(1, users, -1))[0]
                for pull, paths in pulls
            ]
            return np.hstack(d_v) if d_v else v

        return delta, pullback


class PilotFilters:
    """The `filters` F and the `errors` C for the covariances Δ, each (M, K, L, L)."""

    def __init__(self, network: Network, delta: Array) -> None:
        self._senders, self.delta = (senders := network.senders), delta
        inverses = np.linalg.inv(senders.psi_matrices(delta))[:, senders.pilot]
        self._psi_inverse = inverses * senders.piloted[:, None, None]
        self.filters = delta @ self._psi_inverse
        self.errors = delta - self.filters @ delta

    def __call__(
        self, channels: Array, noise: Array
    ) -> tuple[Array, Callable[[Array], tuple[Array, Array]]]:
        """Return û, and the pullback to the channels and to F."""
        (aps, antennas, draws, users), senders = channels.shape, self._senders
        members = senders.members.astype(complex)
        heard = (channels.reshape(-1, users) @ members.T).reshape(aps, antennas, draws, -1)
        y = (noise + heard.transpose(0, 3, 1, 2))[:, senders.pilot]  # (M, K, L, D)
        estimates = np.ascontiguousarray((self.filters @ y).transpose(0, 2, 3, 1))

        def pullback(d_estimates: Array) -> tuple[Array, Array]:
            by_user = np.ascontiguousarray(d_estimates.transpose(0, 3, 1, 2))
            d_heard = mix(senders.members, adjoint(self.filters) @ by_user).transpose(0, 2, 3, 1)
            return d_heard.take(senders.pilot, axis=3), by_user @ adjoint(y)

        return estimates, pullback

    def pullback(self, d_filters: Array, d_errors: Array) -> Array:
        """Return the gradient of Δ."""
        solved = (d_filters - d_errors @ self.delta) @ self._psi_inverse
        minus_d_psi = mix(self._senders.members, adjoint(self.filters) @ solved)
        d_delta: Array = d_errors - adjoint(self.filters) @ d_errors + solved
        d_delta -= minus_d_psi[:, self._senders.pilot]
        return d_delta
