"""The uplink: all users send, and the APs that serve a user combine what they receive.

LSFD weights fitted to the samples bias the SINR up, by about M/draws. The jackknife fits them anew
with each batch left out, and so removes that bias too.
"""

import numpy as np

from island_ris.arrays import Array, adjoint, ratio
from island_ris.verify.signals import BATCHES, Intervals, Signals

_KEPT_BYTES = 2**27  # of batches' moments; the batches past it are drawn a second time


def uplink_sinrs(signals: Signals, powers: Array, *, lsfd: bool) -> tuple[Array, Array]:
    """Return the SINRs from all batches, (K,), and with each one left out, (BATCHES, K)."""
    s = signals.stats
    branches = s.aps if lsfd else 1  # equal weights add all APs into one branch

    def sums(block: Intervals) -> Array:
        """Return each user's own gain, and beside it the second moments of its branches' output."""
        by_branch = len(block.channel), branches, s.aps * s.antennas // branches, -1
        combiner = np.ascontiguousarray(block.combiner.reshape(by_branch))
        gains = adjoint(combiner) @ block.channel.reshape(by_branch)  # by each one's combiner
        data = gains * np.sqrt(powers)
        if symbols := block.noise_at_aps.shape[3]:
            passed_on = adjoint(combiner) @ block.noise_at_aps.reshape(by_branch)
            data = np.concatenate([data, passed_on / np.sqrt(symbols * s.uplink_snr)], axis=3)
        data = data.transpose(2, 1, 0, 3).reshape(s.users, branches, -1)
        noise = (abs(combiner) ** 2).sum(axis=(0, 2)).T / s.uplink_snr
        received = data @ adjoint(data) + noise[..., None] * np.eye(branches)
        return np.concatenate([np.einsum("dbkk->kb", gains)[..., None], received], axis=2)

    total, kept = np.zeros(()), {}
    for batch in range(BATCHES):
        moments = signals.mean(sums, batch, branches)
        total = total + moments
        if (batch + 1) * moments.nbytes <= _KEPT_BYTES:
            kept[batch] = moments
    left_out = np.empty((BATCHES, s.users))
    for batch in range(BATCHES):
        moments = kept.pop(batch) if batch in kept else signals.mean(sums, batch, branches)
        left_out[batch] = _sinr((total - moments) / (BATCHES - 1), powers)
    return _sinr(total / BATCHES, powers), left_out


def _sinr(moments: Array, powers: Array) -> Array:
    """Return each user's SINR under the best weights for its branches."""
    own, received = np.sqrt(powers)[:, None, None] * moments[..., :1], moments[..., 1:]
    level = np.sqrt(np.einsum("kbb->kb", received).real)[..., None]
    own, received = ratio(own, level), ratio(ratio(received, level), level.mT)
    deaf = (level == 0) * np.eye(level.shape[1])  # a branch that does not hear the user has no say
    weights = np.linalg.solve(received - own @ adjoint(own) + deaf, own)
    sinr: Array = (adjoint(weights) @ own)[:, 0, 0].real
    return sinr
