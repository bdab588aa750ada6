"""The fourth moments when all paths share one matrix, and all users one."""

import numpy as np

from island_ris.arrays import Array, adjoint, times
from island_ris.precision import Precision
from island_ris.surface.moments import Coherent, Moments, QuadraticForm, Slopes, from_form
from island_ris.surface.restoration import ERROR_SHARE, Restoration
from island_ris.surface.subspaces import Subspaces


class SharedTerms:
    """T2 and T3 from one number: every tr(R_j Y_i R_j′ Y_i′) is tr Θ² times four gains."""

    def __init__(self, spaces: Subspaces, cut: float, precision: Precision) -> None:
        reflector, (r, s) = spaces.reflector, spaces.directions(cut)
        paths, users = (
            side.directions(count) * np.sqrt(side.energies[:count])
            for side, count in ((spaces.paths, r), (spaces.users, s))
        )
        self._paths, self._users = precision(adjoint(paths)), precision(users)
        self._path_gain, self._user_gain = map(
            precision, (reflector.paths.gain, reflector.users.gain)
        )
        self._total_gain = float(reflector.paths.gain.sum() * reflector.users.gain.sum())
        self._pilots, self.footprint = reflector.pilots, self._paths.nbytes

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        """Return the moments."""
        members, gain = self._pilots.members, self._user_gain
        coupling = times(v[:, None] * self._paths, self._users)
        gram = coupling @ adjoint(coupling)
        cut = np.vecdot(*[gram.reshape(len(v), -1)] * 2).real
        seen = self._total_gain * np.einsum("iaa->i", gram).real
        restoration = Restoration(traces.sum(axis=(1, 2)), seen)
        square = (cut * restoration.factor**2)[:, None]

        own = members @ gain
        t2_gains, t3_gains = np.outer(powers @ gain, own), (powers * gain**2) @ members.T
        local = (square * t3_gains)[..., None] * self._path_gain**2

        def pullback(d_grams: Array, d_local: Array) -> Slopes:
            d_t2, d_t3 = d_grams[..., 0, 0].real, d_local @ self._path_gain**2
            d_powers = square * (np.outer(d_t2 @ own, gain) + d_t3 @ members * gain**2)
            d_square = np.vecdot(d_t2, t2_gains) + np.vecdot(d_t3, t3_gains)
            d_whole, d_seen = restoration.pullback(2 * d_square * cut * restoration.factor)
            d_coupling = (4 * d_square * restoration.factor**2)[:, None, None] * (gram @ coupling)
            d_coupling += 2 * self._total_gain * d_seen[:, None, None] * coupling
            d_v = (times(d_coupling, adjoint(self._users)) * self._paths.conj()).sum(axis=1)
            return Slopes(d_v, d_powers, d_whole[:, None, None])

        form = QuadraticForm(self._path_gain[:, None], (square * t2_gains)[..., None, None])
        moments = from_form(form, local, self._pilots, pullback)
        unsure = ERROR_SHARE * abs(restoration.factor[:, None] ** 2 - 1)

        def coherent(weights: Array) -> Coherent:
            term = moments.coherent(weights)
            return term._replace(error=lambda: unsure * term.value)

        return moments._replace(coherent=coherent, local_error=lambda: unsure[..., None] * local)
