"""How much each surface, and each of its links, can matter, whatever the phases."""

from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.estimation.network import Network

_EVEN_SHARE = 0.1  # of the weights goes to all links alike, since the estimate is rough


class Relevance(NamedTuple):
    """Where a surface's fourth moments need accuracy."""

    share: float
    """About the largest ratio of its T2 to any user's T1."""
    paths: Array
    """Weights that sum to 1, (J,), and are 0 for a path with no gain."""
    users: Array
    """Likewise, (K,)."""


def relevances(network: Network, *, lsfd: bool) -> list[Relevance]:
    """Estimate T2 and T1 with every cascade at its upper bound, and uncorrelated antennas."""
    shares, aps = network.pilots.shared, network.stats.aps
    bounds = [each.largest_traces() for each in network.reflectors]
    delta = sum((t.reshape(len(t), -1, aps).sum(axis=1) for t in bounds), network.direct_gain)
    load = delta.sum(axis=0) + network.noise
    weights = 1 / load if lsfd else np.ones(aps)
    combiner = weights * delta / (shares @ delta + 1)  # w tr Q, with LSFD roughly 1 / load
    t1 = (combiner * delta) @ (weights * load)

    found = []
    for traces, reflector in zip(bounds, network.reflectors, strict=True):
        x = np.tile(combiner, reflector.parts)
        gains = x @ traces.T  # (k, i)
        # T2 = tr(C Y Cᴴ Y′) is at most tr(C Y) tr(C Y′).
        everyone, own = gains.sum(axis=1), (gains * shares).sum(axis=1)
        share = network.stats.antennas * ratio(everyone * own, t1)
        # Each link weighs as much as it adds to the logarithms of these two factors.
        to_all, to_own = (ratio(np.minimum(share, 1), each) for each in (everyone, own))
        paths = to_all @ x * traces.sum(axis=0) + to_own @ (x * (shares @ traces))
        users = to_all @ gains + to_own @ (gains * shares)
        found.append(
            Relevance(
                float(share.max()),
                _spread(paths, reflector.paths.gain),
                _spread(users, reflector.users.gain),
            )
        )
    return found


def _spread(weights: Array, gains: Array) -> Array:
    even = ratio(gains > 0, (gains > 0).sum())
    mixed = ratio(weights, weights.sum()) * (1 - _EVEN_SHARE) + even * _EVEN_SHARE
    return ratio(mixed, mixed.sum())
