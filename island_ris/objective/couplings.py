"""The exact SINRs at fixed phases, as a cheap function of the powers."""

from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.objective.forms import Forms
from island_ris.receiver.decoder import Reflection
from island_ris.surface.frozen import FrozenTerms


class Gains(NamedTuple):
    """SINR_k = η_k · signal_k / (Σ_i interference_ki η_i + noise_k), for fixed decoding weights."""

    signal: Array
    interference: Array
    noise: Array

    def disturbance(self, powers: Array) -> Array:
        """Return the denominators, (..., K) -> (..., K)."""
        disturbance: Array = powers @ self.interference.T + self.noise
        return disturbance

    def sinr(self, powers: Array) -> Array:
        """Return the SINRs, (..., K) -> (..., K)."""
        return ratio(powers * self.signal, self.disturbance(powers))


class Couplings:
    """Gives the `Gains` of one phase vector, with the decoding weights that suit any powers."""

    def __init__(self, forms: Forms, phases: Array) -> None:
        exact, pilots = forms.exact, forms.network.pilots
        self._decoder, self._lsfd = exact.decoder, forms.system.decoding == "lsfd"
        self._v = np.exp(1j * phases).reshape(len(exact.surfaces), 1, -1)
        self._surfaces = []
        for surface, v in zip(exact.surfaces, self._v, strict=True):
            traces = surface.traces(v)[0]
            frozen = [FrozenTerms(surface.terms, v, traces, pilots)] if surface.terms else []
            self._surfaces.append((traces, frozen))
        self._estimates = exact.estimator([traces for traces, _ in self._surfaces])
        self._alone = np.eye(len(pilots.index) + 1)[:, :-1]  # each user alone, and then silence
        self._reflections = self._reflect(self._alone)
        self._equal = None if self._lsfd else self._gains(None)

    def __call__(self, powers: Array) -> Gains:
        """Return the gains for the decoding weights of these powers, (K,)."""
        if self._equal:
            return self._equal
        heard = self._decoder(self._estimates, self._reflect(powers[None]), powers[None])
        return self._gains(heard.weights)

    def _reflect(self, powers: Array) -> list[Reflection]:
        return [
            Reflection(traces, [term(v, powers, traces) for term in terms])
            for (traces, terms), v in zip(self._surfaces, self._v, strict=True)
        ]

    def _gains(self, weights: Array | None) -> Gains:
        heard = self._decoder(self._estimates, self._reflections, self._alone, weights)
        noise = heard.disturbance[-1]
        return Gains(heard.gain[0], (heard.disturbance[:-1] - noise).T.clip(min=0), noise)
