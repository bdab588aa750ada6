"""How much each surface, and each of its links, can matter, whatever the phases."""

from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.estimation.network import Network
from island_ris.estimation.protocol import by_ap
from island_ris.moments.reflector import Reflector

_EVEN_SHARE = 0.1  # of the weights goes to all links alike, since the estimate is rough


class Relevance(NamedTuple):
    """Where a surface's fourth moments need accuracy."""

    share: float
    """About the largest ratio of its T2 to any user's T1."""
    paths: Array
    """Weights that sum to 1, (J,), and are 0 for a path with no gain."""
    senders: Array
    """Likewise, (K,)."""


def uplink_relevances(network: Network, *, lsfd: bool) -> list[Relevance]:
    """Set each user's T2, summed over all senders, beside its T1."""
    bounds, delta, psi = _at_upper_bounds(network)
    load = delta.sum(axis=0) + network.noise
    weights = 1 / load if lsfd else np.ones(len(load))  # LSFD roughly evens out the APs' loads
    combiner = weights * delta / psi * network.stats.serving.T  # w tr Q / L
    t1 = (combiner * delta) @ (weights * load)

    found = []
    for traces, reflector in zip(bounds, network.reflectors, strict=True):
        surface = _Bound(reflector, traces, combiner)
        everyone = surface.gains.sum(axis=1)
        share = network.stats.antennas * ratio(everyone * surface.own, t1)
        to_all, to_own = (ratio(np.minimum(share, 1), each) for each in (everyone, surface.own))
        found.append(surface.relevance(share, to_all, to_own, np.ones(len(t1))))
    return found


def downlink_relevances(network: Network) -> list[Relevance]:
    """Set the T2 on each user's channel, summed over all precoders, beside its T1."""
    bounds, delta, psi = _at_upper_bounds(network)
    merit = np.sqrt(delta) * network.stats.serving.T
    shares = ratio(merit, merit.sum(axis=0))  # those of sqrt-gain, which spreads the power widest
    t1 = delta @ shares.sum(axis=0) + network.noise

    found = []
    for traces, reflector in zip(bounds, network.reflectors, strict=True):
        surface = _Bound(reflector, traces, np.sqrt(shares / psi))  # c tr Q / √L
        t2 = surface.own @ surface.gains
        share = network.stats.antennas * t2 / t1
        heeded = ratio(np.minimum(share, 1), t2)
        found.append(surface.relevance(share, surface.own, surface.gains @ heeded, heeded))
    return found


def _at_upper_bounds(network: Network) -> tuple[list[Array], Array, Array]:
    """Return each surface's largest traces, and δ and ψ with them, for uncorrelated antennas."""
    bounds, aps = [each.largest_traces() for each in network.reflectors], network.stats.aps
    delta = sum((by_ap(each, aps) for each in bounds), network.direct_gain)
    return bounds, delta, network.senders.psi(delta)[network.senders.pilot]


class _Bound:
    """T2_ki = tr(C_k Y_i C_kᴴ Y′_k) is at most `gains`_ki `own`_k: tr(C_k Y_i) tr(C_k Y′_k)."""

    def __init__(self, reflector: Reflector, traces: Array, combiner: Array) -> None:
        self._reflector, self._traces = reflector, traces
        self._x = np.tile(combiner, reflector.parts)
        self.gains = self._x @ traces.T
        self.own = (self.gains * reflector.senders.shared).sum(axis=1)

    def relevance(self, share: Array, to_all: Array, to_own: Array, heeded: Array) -> Relevance:
        """Weigh links by their part in Σ_ki to_all_k gains_ki heeded_i + Σ_k to_own_k own_k."""
        reflector, traces, x = self._reflector, self._traces, self._x
        shared = reflector.senders.shared
        paths = to_all @ x * (heeded @ traces) + to_own @ (x * (shared @ traces))
        senders = to_all @ self.gains * heeded + to_own @ (self.gains * shared)
        weights = _spread(paths, reflector.paths.gain), _spread(senders, reflector.incident.gain)
        return Relevance(float(share.max()), *weights)


def _spread(weights: Array, gains: Array) -> Array:
    even = ratio(gains > 0, (gains > 0).sum())
    mixed = ratio(weights, weights.sum()) * (1 - _EVEN_SHARE) + even * _EVEN_SHARE
    return ratio(mixed, mixed.sum())
