"""The fourth moments when all paths share one matrix R, and all senders one, Z.

With the gains g_j of the paths and z_i of the senders, and Θ = R Φ Z Φᴴ:

    T2_k = |Σ_j x_kj g_j|² (Σ_i η_i z_i) (Σ_{i∈P_k} z_i) tr Θ²        local term = g_j² z_i² tr Θ²
"""

import numpy as np

from island_ris.arrays import Array, adjoint
from island_ris.moments.coupling import Coupling, joined, side_by_side
from island_ris.moments.restoration import ERROR_SHARE, Restoration
from island_ris.moments.subspaces import Subspaces
from island_ris.moments.terms import (
    Coherent,
    Moments,
    QuadraticForm,
    TermGradients,
    by_sender_from_pullback,
    from_grams,
)
from island_ris.precision import Precision


class SharedTerms:
    """T2 and T3 from the one number tr Θ², in the directions that miss `share` of the power."""

    def __init__(self, spaces: Subspaces, share: float, precision: Precision) -> None:
        reflector, (r, s) = spaces.reflector, spaces.directions(share)
        path_root, sender_root = (
            side.directions(count) * np.sqrt(side.energies[:count])
            for side, count in ((spaces.paths, r), (spaces.incident, s))
        )
        self._coupling = Coupling(reflector.layout, path_root, sender_root, precision)
        self._path_gain = precision(reflector.paths.gain)
        self._sender_gain = precision(reflector.incident.gain)
        self._total_gain = float(reflector.paths.gain.sum() * reflector.incident.gain.sum())
        self._senders, self.footprint = reflector.senders, self._coupling.footprint

    by_sender = by_sender_from_pullback

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        members, gain = self._senders.members, self._sender_gain
        parts, pull_parts = self._coupling(v)
        coupling = joined(parts)  # W = R^{H/2} Φ Z^{1/2}
        gram = coupling @ adjoint(coupling)  # has the eigenvalues of Θ
        truncated = np.vecdot(*[gram.reshape(len(v), -1)] * 2).real
        kept = self._total_gain * np.einsum("iaa->i", gram).real
        restoration = Restoration(traces.sum(axis=(1, 2)), kept)
        square = (truncated * restoration.factor**2)[:, None]  # tr Θ²

        on_pilot = members @ gain
        t2_gains, t3_gains = np.outer(powers @ gain, on_pilot), (powers * gain**2) @ members.T
        local = (square * t3_gains)[..., None] * self._path_gain**2

        def pullback(d_grams: Array, d_local: Array) -> TermGradients:
            d_t2, d_t3 = d_grams[..., 0, 0].real, d_local @ self._path_gain**2
            d_powers = square * (np.outer(d_t2 @ on_pilot, gain) + d_t3 @ members * gain**2)
            d_square = np.vecdot(d_t2, t2_gains) + np.vecdot(d_t3, t3_gains)
            d_whole, d_kept = restoration.pullback(2 * d_square * truncated * restoration.factor)
            # ‖W Wᴴ‖² has d_W = 4 W Wᴴ W, and tr(W Wᴴ) has d_W = 2 W.
            d_coupling = (4 * d_square * restoration.factor**2)[:, None, None] * (gram @ coupling)
            d_coupling += 2 * self._total_gain * d_kept[:, None, None] * coupling
            d_v = pull_parts(side_by_side(d_coupling))
            return TermGradients(d_v, d_powers, d_whole[:, None, None])

        form = QuadraticForm(self._path_gain[:, None], (square * t2_gains)[..., None, None])
        moments = from_grams(form, local, self._senders, pullback)
        error = ERROR_SHARE * abs(restoration.factor[:, None] ** 2 - 1)

        def coherent(weights: Array) -> Coherent:
            term = moments.coherent(weights)
            return term._replace(error=lambda: error * term.value)

        return moments._replace(coherent=coherent, local_error=lambda: error[..., None] * local)
