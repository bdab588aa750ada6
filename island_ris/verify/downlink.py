"""The downlink: AP m sends Σ_k c_mk v_mk times user k's symbol, and a user knows its mean gain.

A first pass measures each precoder's mean power e_mk and each channel's mean gain, which give any
rule's shares s_mk and the amplitudes c_mk = √(s_mk / e_mk). A second pass sends with them.

Leaving a batch out changes the amplitudes too. To follow that exactly would take an M × M matrix
for each pair of users, so the jackknife follows it to first order.
"""

from functools import partial

import numpy as np

from island_ris.arrays import Array, adjoint, ratio
from island_ris.verify.signals import BATCHES, Intervals, Signals


def downlink_sinrs(
    signals: Signals, snr: float, shares: Array | None, rule: str
) -> tuple[Array, Array]:
    """Return the SINRs from all batches, (K,), and with each one left out, (BATCHES, K)."""
    s = signals.stats

    def amplitudes(energy: Array, gain: Array) -> Array:
        merit = s.serving * {"sqrt-gain": np.sqrt(gain), "estimate-power": energy}[rule]
        by_rule = ratio(merit, merit.sum(axis=-1, keepdims=True))
        return np.sqrt(ratio(by_rule if shares is None else shares, energy))

    def sinr(own: Array, received: Array) -> Array:
        return np.asarray(abs(own) ** 2 / (received - abs(own) ** 2 + 1 / snr))

    levels = np.array([signals.mean(_levels, batch, s.aps) for batch in range(BATCHES)])
    levels, passed_on = levels[:, :2], levels[:, 2, 0] / snr
    c = amplitudes(*levels.mean(axis=0))
    shifts = np.array([amplitudes(*each) for each in _left_out(levels)])
    shifts -= shifts.mean(axis=0)

    parts, (own, received) = np.zeros(()), np.empty((2, BATCHES, s.users), complex)
    for batch in range(BATCHES):
        moments = signals.mean(partial(_parts, c), batch, s.aps)
        own[batch] = (c * moments[..., 0]).sum(axis=0)
        received[batch] = np.tensordot(c, moments[..., 1:]) + passed_on[batch]
        parts = parts + moments / BATCHES
    mean_own, mean_received = own.mean(axis=0), received.real.mean(axis=0)
    whole = sinr(mean_own, mean_received)

    d_signal = 2 * (mean_own.conj() * (shifts * parts[..., 0]).sum(axis=1)).real
    d_disturbance = 2 * np.tensordot(shifts, parts[..., 1:].real) - d_signal
    d_sinr = ratio(whole * (d_signal - whole * d_disturbance), abs(mean_own) ** 2)
    return whole, sinr(_left_out(own), _left_out(received.real)) + d_sinr


def _levels(block: Intervals) -> Array:
    """Add up the powers of the precoders, the channels and the surfaces' noise, (3, M, K)."""
    powers = [(abs(each) ** 2).sum(axis=(0, 2)) for each in (block.combiner, block.channel)]
    noise = (abs(block.noise_at_users) ** 2).sum(axis=(0, 2)) / max(
        1, block.noise_at_users.shape[2]
    )
    return np.array(np.broadcast_arrays(*powers, noise))


def _parts(c: Array, block: Intervals) -> Array:
    """Add up what the precoder of AP m for user k adds for each unit of c_mk, (M, K, 1 + K).

    The first column is its part of user k's own gain, and the others of each user's received power.
    """
    gains = adjoint(np.ascontiguousarray(block.combiner)) @ np.ascontiguousarray(block.channel)
    symbols = np.einsum("mk,dmki->dki", c, gains)  # of user k's symbol, at user i
    received = np.einsum("dmki,dki->mki", gains, symbols.conj())
    return np.concatenate([np.einsum("dmkk->mk", gains)[..., None], received], axis=2)


def _left_out(batches: Array) -> Array:
    """Return the mean of all batches but one, for each of them."""
    return np.asarray((batches.sum(axis=0) - batches) / (BATCHES - 1))
