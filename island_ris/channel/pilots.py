"""Pilot assignment from the statistics."""

import numpy as np

from island_ris.arrays import Array, ratio

_MOST_SWEEPS = 20


def greedy_pilots(gains: Array, pilots: int, pilot_snr: float) -> Array:
    """Return a pilot for each user, (K,), such that users whom the same APs hear seldom share one.

    `gains` are the mean power gains, (M, K), and `pilot_snr` is that of a whole pilot, p·τ_p.
    The user with the most conflicts chooses first, and takes the pilot on which it has the least.
    Then users move, one at a time, while that lowers the total.
    """
    users = gains.shape[1]
    if pilots >= users:
        return np.arange(users)
    conflict = _conflicts(gains * pilot_snr)
    order = np.argsort(-conflict.sum(axis=1), kind="stable")
    pilot = np.full(users, pilots)  # one past the last pilot stands for none yet
    for _ in range(_MOST_SWEEPS):
        before = pilot.copy()
        for user in order:
            pilot[user] = pilots
            cost = np.bincount(pilot, conflict[user])[:pilots]
            pilot[user] = np.lexsort((np.bincount(pilot)[:pilots], cost))[0]
        if np.array_equal(pilot, before):
            break
    return pilot


def _conflicts(snr: Array) -> Array:
    """Return how far each two users are heard by the same APs, (K, K), from 0 to 1."""
    share = snr / (snr.sum(axis=1, keepdims=True) + 1)
    profile = ratio(share, np.linalg.norm(share, axis=0))
    conflict: Array = profile.T @ profile
    np.fill_diagonal(conflict, 0)
    return conflict
