"""The closed-form objective and its gradient, for a population of phases and powers.

It joins the stages in the order in which data flows: surfaces, estimates, decoder, utility.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, blocks, ratio
from island_ris.objective.network import Network
from island_ris.objective.utility import Utility
from island_ris.precision import DOUBLE, Precision
from island_ris.receiver.decoder import Decoder, Reflection
from island_ris.surface.moments import Term
from island_ris.surface.traces import Traces

_CACHE_BYTES = 2**21  # a population is evaluated in blocks whose largest array is this size
_HEAP_BYTES = 30 * 2**20
_ERROR_SHARPNESS = 20.0  # so that users who are nearly the weakest count in the error too


class Surface(NamedTuple):
    """How one surface's traces and fourth moments are computed."""

    traces: Traces
    terms: Sequence[Term] = ()


class Fallback(NamedTuple):
    """A finer form, for the vectors at which a cut may be off by more than `error`."""

    form: Callable[[], "ClosedForm"]
    """Builds the form when first needed, which is rare."""
    error: float


class Slopes(NamedTuple):
    """Values, (I,), with their gradients."""

    values: Array
    turns: Array
    """(I, S·N): the imaginary part is ∂/∂θ, and the real part ∂/∂|v|, of each element's v."""
    powers: Array
    """(I, K)."""


class _Pass(NamedTuple):
    sinr: Array
    sinr_error: Callable[[], Array]
    pullback: Callable[[Array], tuple[Array, Array]]


class ClosedForm:
    """The objective, from given ways to compute each surface. Powers are full unless given."""

    def __init__(
        self,
        network: Network,
        surfaces: Sequence[Surface],
        decoder: Decoder,
        utility: Utility,
        precision: Precision = DOUBLE,
        fallback: Fallback | None = None,
    ) -> None:
        self.surfaces, self.decoder, self.utility = surfaces, decoder, utility
        self.estimator, self._precision = network.estimator(precision), precision
        self._fallback, stats = fallback, network.stats
        self._users = stats.users
        footprints = [each.traces.footprint for each in surfaces]
        footprints += [term.footprint for each in surfaces for term in each.terms]
        link = 8 if network.scalar else 16 * stats.antennas**2
        self._block = _CACHE_BYTES // max(link * stats.beta.size, *footprints)
        # glibc hands free memory back to the kernel unless it has seen a larger block freed.
        # Showing it one spares every evaluation the page faults of getting its temporaries back.
        np.empty(_HEAP_BYTES, np.uint8)

    def sinr(self, phases: Array, powers: Array | None = None) -> Array:
        """Return each user's SINR, (I, S·N) and (I, K) -> (I, K)."""
        powers = self._powers(phases, powers)
        sinr, sinr_error = self._unguarded(phases, powers, estimate=bool(self._fallback))
        if (
            self._fallback
            and (unsure := self._errors(sinr, sinr_error) > self._fallback.error).any()
        ):
            sinr[unsure] = self._fallback.form().sinr(phases[unsure], powers[unsure])
        return sinr

    def values(self, phases: Array, powers: Array | None = None) -> Array:
        """Return the objective in Mbit/s, (I,)."""
        return self.utility.values(self.sinr(phases, powers))

    def values_and_errors(self, phases: Array, powers: Array | None = None) -> tuple[Array, Array]:
        """Return the objective with no fallback, and its estimated relative error."""
        sinr, sinr_error = self._unguarded(phases, self._powers(phases, powers), estimate=True)
        return self.utility.values(sinr), self._errors(sinr, sinr_error)

    def slopes(
        self, phases: Array, powers: Array | None = None, sharpness: float = np.inf
    ) -> Slopes:
        """Return the objective with its gradients; `sharpness` is that of `Utility`."""
        powers, errors = self._powers(phases, powers), np.zeros(len(phases))
        found = Slopes(
            np.empty(len(phases)), np.empty(phases.shape, complex), np.empty(powers.shape)
        )
        for part in blocks(len(phases), self._block):
            sinr, sinr_error, pullback = self._forward(phases[part], powers[part])
            found.values[part], d_sinr = self.utility.values_and_slopes(sinr, sharpness)
            found.turns[part], found.powers[part] = pullback(d_sinr)
            if self._fallback:
                errors[part] = ratio(np.vecdot(d_sinr, sinr_error()), found.values[part])
        if self._fallback and (unsure := errors > self._fallback.error).any():
            finer = self._fallback.form().slopes(phases[unsure], powers[unsure], sharpness)
            for whole, some in zip(found, finer, strict=True):
                whole[unsure] = some
        return found

    def _powers(self, phases: Array, powers: Array | None) -> Array:
        return np.ones((len(phases), self._users)) if powers is None else powers

    def _errors(self, sinr: Array, sinr_error: Array) -> Array:
        values, d_sinr = self.utility.values_and_slopes(sinr, _ERROR_SHARPNESS)
        return ratio(np.vecdot(d_sinr, sinr_error), values)

    def _unguarded(self, phases: Array, powers: Array, *, estimate: bool) -> tuple[Array, Array]:
        sinr, sinr_error = np.zeros((2, *powers.shape))
        for part in blocks(len(phases), self._block):
            sinr[part], error, _ = self._forward(phases[part], powers[part])
            if estimate:
                sinr_error[part] = error()
        return sinr, sinr_error

    def _forward(self, phases: Array, powers: Array) -> _Pass:
        angles, shares = self._precision(phases), self._precision(powers)
        angles = angles.reshape(len(phases), len(self.surfaces), -1).swapaxes(0, 1)
        v = np.empty(angles.shape, self._precision.complex)
        v.real, v.imag = np.cos(angles), np.sin(angles)

        reflections, pull_traces = [], []
        for surface, turns in zip(self.surfaces, v, strict=True):
            traces, pull = surface.traces(turns)
            reflections.append(
                Reflection(traces, [t(turns, shares, traces) for t in surface.terms])
            )
            pull_traces.append(pull)
        estimates = self.estimator([each.traces for each in reflections])
        heard = self.decoder(estimates, reflections, shares)
        inverse = ratio(1, heard.disturbance.astype(float))
        sinr = powers * heard.gain * inverse

        def pullback(d_sinr: Array) -> tuple[Array, Array]:
            d_sinr = d_sinr * inverse
            slopes = heard.pullback(d_sinr * powers, -d_sinr * sinr)
            parts = zip(pull_traces, slopes.traces, slopes.v, v, strict=True)
            d_turns = [
                (pull(d_traces) + d_v) * turns.conj() for pull, d_traces, d_v, turns in parts
            ]
            return np.concatenate(d_turns, axis=1), slopes.powers + d_sinr * heard.gain

        return _Pass(sinr, lambda: sinr * heard.error() * inverse, pullback)
