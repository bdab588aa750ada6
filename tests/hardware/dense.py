"""Noisy and two-sided surfaces on dense matrices, from the moments of `tests/gains.py`.

Each surface's coefficients are folded into its senders' matrices. Its noise is white in time, so it
is a sender of its own on each pilot, and another in the data.
"""

import numpy as np

from tests import gains
from tests.general import complete, outer


class Dense:
    """A network under the coefficients toward its `front` and its `back`, each (S·N,)."""

    def __init__(self, arrays, front, back=None, amplifier_noise=0.0):
        self.s = s = complete(arrays)
        surfaces, self.users, elements = s.user_los.shape
        self.front = front.reshape(surfaces, elements)
        back = 0 * self.front if back is None else back.reshape(surfaces, elements)
        behind = np.broadcast_to(arrays.get("behind", 0), (surfaces, self.users))
        self.seen = np.where(behind[..., None], back[:, None], self.front[:, None])
        white = amplifier_noise * np.eye(elements)
        self.w = np.zeros((surfaces, 1, 1)) + arrays.get("surface_noise", 0) + white

    def uplink(self, powers=None, decoding="equal"):
        s, leaving = self.s, outer(self.front) * self.w
        moments, serving = self._moments([leaving / s.uplink_snr])
        eta = np.zeros(serving.shape[1])
        eta[: self.users], eta[-1] = 1 if powers is None else powers, 1
        return gains.uplink(moments, s.uplink_snr, eta, serving, decoding)[: self.users]

    def downlink(self, shares):
        """Return the SINRs, and each surface's output over a receiver's noise."""
        s, users, count = self.s, self.users, len(self.front)
        intact = abs(self.front[..., None]) ** 2 * np.eye(self.front.shape[1])
        moments = self._moments([intact * only[:, None, None] for only in np.eye(count)])[0]
        energy = moments.energy[:users]
        c = np.sqrt(np.divide(shares.T, energy, out=np.zeros_like(energy), where=energy > 0))
        heard = s.downlink_snr * np.einsum("km,kimn,kn->i", c, moments.spread[:users], c).real
        images = outer(self.seen) * (s.user_correlation + outer(s.user_los))
        noise = 1 + (images * self.w[:, None]).sum(axis=(0, 2, 3)).real
        signal = s.downlink_snr * (c * moments.mean[:users]).sum(axis=1) ** 2
        return signal / (heard[:users] + noise), heard[-count:] + self._noise_sent()

    def output(self, snr):
        """Return each surface's output while every user sends at this SNR."""
        s = self.s
        caught = np.einsum("sknn->skn", s.user_correlation + outer(s.user_los)).real
        return snr * (caught * abs(self.seen) ** 2).sum(axis=(1, 2)) + self._noise_sent()

    def _noise_sent(self):
        return np.einsum("snn->s", outer(self.front) * self.w).real

    def _moments(self, unpiloted):
        s, labels = self.s, np.unique(self.s.pilot)
        on_pilot = outer(self.front) * self.w / (s.pilot_snr * s.pilot_length)
        more = np.stack([*[on_pilot] * len(labels), *unpiloted], axis=1)

        def wide(array):
            return np.concatenate([array, np.zeros_like(array[:, :1]).repeat(more.shape[1], 1)], 1)

        arrays = vars(s) | {name: wide(getattr(s, name)) for name in DIRECT}
        arrays["user_los"] = wide(self.seen * s.user_los)
        arrays["user_correlation"] = np.hstack([outer(self.seen) * s.user_correlation, more])
        alone = labels.max() + 1 + np.arange(len(unpiloted))
        arrays["pilot"] = np.concatenate([s.pilot, labels, alone])
        serving = np.broadcast_to(getattr(s, "serving", 1.0), s.direct_los.shape[:2])
        return gains.maximum_ratio(arrays, np.zeros(self.front.size)), wide(serving)


DIRECT = "direct_correlation", "direct_los"
