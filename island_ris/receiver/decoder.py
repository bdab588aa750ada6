"""The centre's weighted sum of the APs' outputs, and the SINR that it gives."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.receiver.estimates import Demands, Estimates
from island_ris.receiver.lsfd import best_weights
from island_ris.receiver.rays import Rays
from island_ris.surface.moments import Maybe, Moments
from island_ris.surface.pilots import Pilots


class Reflection(NamedTuple):
    """What one surface adds: its traces, (I, K, J), and its fourth moments."""

    traces: Array
    moments: Sequence[Moments]


class Gradients(NamedTuple):
    """The gradient of the powers, and of each surface's traces, and of its v apart from those."""

    powers: Array
    traces: list[Array]
    v: list[Maybe]


class Reception(NamedTuple):
    """SINR_k = η_k · gain_k / disturbance_k, each (I, K)."""

    gain: Array
    disturbance: Array
    error: Callable[[], Array]
    """Estimates how far the cuts may have put the disturbance off."""
    weights: Array | None
    """w, (I, K, M), unless all are 1."""
    pullback: Callable[[Array, Array], Gradients]
    """Takes the gradients of the gain and of the disturbance."""


class Decoder:
    """Weights the APs equally, or by large-scale fading decoding, if `real` with real weights."""

    def __init__(self, pilots: Pilots, *, lsfd: bool, real: bool) -> None:
        self._pilots, self._lsfd, self._real = pilots, lsfd, real
        users = len(pilots.index)
        self._contaminates = pilots.members[pilots.index] - np.eye(users, dtype=np.float32)
        width = int(self._contaminates.sum(axis=1).max())
        self._others = np.argsort(-self._contaminates, axis=1, kind="stable")[:, :width]

    def __call__(
        self,
        estimates: Estimates,
        surfaces: Sequence[Reflection],
        powers: Array,
        weights: Array | None = None,
    ) -> Reception:
        """Decode, with these `weights` if given."""
        local = [_total([each.local for each in surface.moments]) for surface in surfaces]
        rays = Rays(estimates, [each.traces for each in surfaces], powers, self._pilots)
        variance = estimates.variance(powers)
        if rays.surfaces or any(each is not None for each in local):
            variance += estimates.fourth_moments(local) - rays.value
        interferers = self._contaminates * powers[:, None]
        if self._lsfd and weights is None:
            parts = self._shared_parts(estimates, surfaces, interferers)
            weights = best_weights(estimates.signal, variance, parts)

        strength: Maybe = 1.0 if weights is None else abs(weights) ** 2
        through = [_weighted(each, weights) for each in estimates.through]
        coherent = [
            [each.coherent(_like(x, surface.traces)) for each in surface.moments]
            for x, surface in zip(through, surfaces, strict=True)
        ]
        signal = _weighted(estimates.signal, weights).sum(axis=2)
        leakage = estimates.leakage(weights)
        disturbance = _weighted(variance, strength).sum(axis=2)
        disturbance += np.vecdot(leakage, interferers * leakage).real
        for term in (term for terms in coherent for term in terms):
            disturbance += term.value

        def error() -> Array:
            local_errors = [
                _total([each.local_error() for each in surface.moments if each.local_error])
                for surface in surfaces
            ]
            by_ap = np.broadcast_to(estimates.fourth_moments(local_errors), variance.shape)
            total = abs(_weighted(by_ap, strength).sum(axis=2))
            return sum((term.error() for terms in coherent for term in terms if term.error), total)

        def pullback(d_gain: Array, d_disturbance: Array) -> Gradients:
            d_gain, d_disturbance = (
                each.astype(variance.dtype) for each in (d_gain, d_disturbance)
            )
            conjugate = None if weights is None else weights.conj()
            d_signal = _weighted((2 * d_gain * signal)[..., None], conjugate).real
            d_variance = d_disturbance[..., None] * strength
            d_leakage = d_disturbance[..., None] * leakage
            d_powers = (self._contaminates * (d_leakage * leakage.conj()).real).sum(axis=1)

            d_local = estimates.pull_local(d_variance, local)
            d_through = [np.zeros(x.shape, x.dtype) for x in through]
            d_traces = [np.zeros(each.traces.shape, each.traces.dtype) for each in surfaces]
            d_v: list[Maybe] = [0.0] * len(surfaces)
            for s, terms in enumerate(coherent):
                demands = _like(d_disturbance, d_traces[s]), _like(d_local[s], d_traces[s])
                for term in terms:
                    slopes = term.pullback(*demands)
                    d_v[s] += slopes.v
                    d_powers += slopes.powers
                    d_traces[s] += slopes.traces
                    d_through[s] += slopes.weights
            d_through = [_weighted(each, conjugate) for each in d_through]
            d_powers += rays.pullback(-d_variance, d_through, d_traces)
            d_leakage *= 2 * interferers
            d_links, d_sent = estimates.pullback(
                Demands(d_signal, d_variance, d_leakage, d_through, weights, powers, local)
            )
            for total, part in zip(d_traces, d_links, strict=True):
                total += part
            return Gradients(d_powers + d_sent, d_traces, d_v)

        gain = abs(signal).astype(float) ** 2
        return Reception(gain, disturbance, error, weights, pullback)

    def _shared_parts(
        self, estimates: Estimates, surfaces: Sequence[Reflection], interferers: Array
    ) -> list[tuple[Array, Array]]:
        """Return T4 and each surface's T2 − T5, which tie the APs together, for `best_weights`."""
        parts, (users, width), aps = [], self._others.shape, estimates.signal.shape[2]
        if width:
            powers = interferers[:, np.arange(users)[:, None], self._others]
            diagonal = powers[..., None] * np.eye(width, dtype=powers.dtype)
            parts.append((_like(estimates.leakage_by_ap(self._others), powers), diagonal))
        for through, surface in zip(estimates.through, surfaces, strict=True):
            for form in (each.form() for each in surface.moments if each.form):
                rows = _like(through * form.scale, form.mixing)[:, :, None] * form.mixing.T
                rows = rows if rows.shape[3] == aps else rows[..., :aps] + rows[..., aps:]
                grams = form.grams.real if self._real else form.grams
                parts.append((rows, grams[:, self._pilots.index]))
        return parts


def _total(parts: Sequence[Array | None]) -> Array | None:
    given = [part for part in parts if part is not None]
    return sum(given[1:], given[0]) if given else None


def _weighted(values: Array, weights: Maybe | None) -> Array:
    """Multiply values for each AP, or for each of its paths, by the AP's weight."""
    if weights is None or isinstance(weights, float):
        return values
    paths = values.shape[2] > weights.shape[2]
    product: Array = values * (np.tile(weights, 2) if paths else weights)
    return product


def _like(array: Array, model: Array) -> Array:
    """Return an array in the precision of the real `model`."""
    kind = np.result_type(model, np.complex64) if array.dtype.kind == "c" else model.dtype
    return array.astype(kind, copy=False)
