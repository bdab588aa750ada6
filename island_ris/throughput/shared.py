"""T2 and T3 when all APs share one matrix, and all users one."""

import numpy as np

from island_ris.arrays import Array, adjoint, times
from island_ris.throughput.subspaces import Subspaces
from island_ris.throughput.terms import Correction, Precision, TermValue, phase_gradient


class SharedTerms:
    """T2 + T3 from one number: every tr(Θ_mi Θ_nj) is tr Θ² times four gains."""

    def __init__(self, spaces: Subspaces, cut: float, precision: Precision) -> None:
        ap, user, shares = spaces.network.ap, spaces.network.user, spaces.network.shares_pilot
        r, s = spaces.directions(cut)
        self._ap = precision(adjoint(spaces.ap.directions(r) * np.sqrt(spaces.ap.energies[:r])))
        self._user = precision(spaces.user.directions(s) * np.sqrt(spaces.user.energies[:s]))
        self._ap_gain = precision(ap.gain)
        self._total_gain = float(ap.gain.sum() * user.gain.sum())
        self._t2_gain = precision(user.gain.sum() * (shares @ user.gain))
        self._t3_gain = precision(shares @ user.gain**2)
        self.footprint = self._ap.nbytes

    def __call__(self, v: Array, c: Array, traces: Array) -> TermValue:
        """Return T2 + T3."""
        coupling = times(v[:, None] * self._ap, self._user)
        gram = coupling @ adjoint(coupling)
        flat = gram.reshape(len(v), -1)
        whole, part = traces.sum(axis=(1, 2)), self._total_gain * np.einsum("iaa->i", gram).real
        square = Correction(np.vecdot(flat, flat).real, whole**2, part**2)

        weighted = c * self._ap_gain
        total = weighted.sum(axis=2)
        gains = self._t2_gain * total**2 + self._t3_gain * np.vecdot(weighted, weighted)

        def pullback(d_term: Array) -> tuple[Array, Array, Array]:
            d_cut, d_whole, d_part = (
                each[:, None, None] for each in square.pullback(np.vecdot(d_term, gains))
            )
            d_coupling = 4 * d_cut * (gram @ coupling)
            d_coupling += 4 * self._total_gain * part[:, None, None] * d_part * coupling
            d_v = (times(d_coupling, adjoint(self._user)) * self._ap.conj()).sum(axis=1)
            slopes = (self._t2_gain * total)[..., None] + self._t3_gain[:, None] * weighted
            d_c = (2 * d_term * square.value[:, None])[..., None] * slopes * self._ap_gain
            return phase_gradient(v, d_v), d_c, 2 * whole[:, None, None] * d_whole

        return TermValue(square.value[:, None] * gains, pullback, square.doubt[:, None] * gains)
