"""Pilot assignment from the statistics."""

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.channel.clusters import masters

ASSIGNMENTS = ("greedy", "master")
"""The rules that need only the statistics, and so serve users' own files too."""

_MOST_SWEEPS = 20
_STRONGEST_APS = 128  # of each user; only these count in its conflicts


def master_pilots(gains: Array, pilots: int) -> Array:
    """Return a pilot for each user, (K,), from the mean power gains, (M, K).

    The first users take one pilot each. Each later user takes the pilot whose earlier users have
    the least total gain at its master.
    """
    pilot, master = np.arange(gains.shape[1]), masters(gains)
    for user in range(pilots, len(pilot)):
        pilot[user] = np.bincount(pilot[:user], gains[master[user], :user]).argmin()
    return pilot


def greedy_pilots(gains: Array, pilots: int, pilot_snr: float, uplink_snr: float) -> Array:
    """Return a pilot for each user, (K,), such that users whom the same APs hear seldom share one.

    `gains` are the mean power gains, (M, K). The user with the most conflicts chooses first,
    and takes the pilot on which it has the least. Then users move, one at a time, while that
    lowers the total.
    """
    users = gains.shape[1]
    if pilots >= users:
        return np.arange(users)
    conflict = _conflicts(gains * pilot_snr * pilots, pilot_snr * pilots / uplink_snr)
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


def _conflicts(snr: Array, noise: float) -> Array:
    """Return what each two users lose by sharing a pilot, (K, K), in the sum of their log rates.

    The rates are rough ones, of Rayleigh links and maximum ratio, with each AP weighted by one
    over all that it hears. `snr` is that of each pilot, (M, K), and `noise` is on its scale.
    """
    received = snr.sum(axis=1) + noise
    loss = np.zeros((snr.shape[1],) * 2)
    for user, own in enumerate(snr.T):
        alone = own**2 / (own + 1) / received
        best = np.argsort(-alone, kind="stable")[:_STRONGEST_APS]
        weights = (own / received)[best, None] / (own[best, None] + snr[best] + 1)
        signal, contamination = own[best] @ weights, (weights * snr[best]).sum(axis=0)
        shared = np.log1p(ratio(signal**2, signal + contamination**2))
        share = ratio(shared, np.log1p(alone[best].sum()))
        loss[user] = -np.log(np.where(share > 0, share, 1))
    np.fill_diagonal(loss, 0)
    conflicts: Array = loss + loss.T
    return conflicts
