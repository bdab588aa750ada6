"""The part of T6, eq. (13), that belongs to the surfaces: a line of sight ℓ does not fade.

    |āᴴ Q ā|² (Σ_i η_i t_ℓmi) (Σ_{j∈P} t_ℓmj)

T6's other part cancels that of T3 in which a line of sight pairs with itself, so neither is
computed. This one uses the traces in full, as T1 does, from which it is taken.
"""

from collections.abc import Sequence

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.senders import Senders
from island_ris.moments.terms import Summand

PathGains = dict[int, Array]
"""The paths' gains tr(Q A), (I, K, J), of the surfaces that count."""


class SurfaceLos:
    """Each AP's summand of the term, `value`, (I, K, M)."""

    def __init__(
        self, gains: PathGains, traces: Sequence[Array], powers: Array, senders: Senders, aps: int
    ) -> None:
        self._aps, self._powers, self._senders = aps, powers, senders
        # For each surface that has such paths: āᴴ Q ā, t_ℓ, and its two sums.
        self.surfaces = {
            s: (each[..., aps:], t, powers[:, None] @ t, senders.shared @ t)
            for s, each in gains.items()
            if (t := traces[s][..., aps:]).size
        }
        self.value: Summand = sum(
            abs(gain) ** 2 * everyone * on_pilot
            for gain, _, everyone, on_pilot in self.surfaces.values()
        )

    def by_sender(self, d_value: Array) -> Summand:
        """Return the gradient of the powers."""
        return sum(
            np.vecdot(t, (d_value * abs(gain) ** 2 * on_pilot).sum(axis=1, keepdims=True))
            for gain, t, _, on_pilot in self.surfaces.values()
        )

    def pullback(self, d_value: Array, d_gains: PathGains, d_traces: list[Array]) -> Summand:
        """Add to the gradients of each surface's gains and traces; return that of the powers."""
        for s, (gain, _, everyone, on_pilot) in self.surfaces.items():
            d_product = d_value * abs(gain) ** 2
            d_everyone = (d_product * on_pilot).sum(axis=1, keepdims=True)
            d_t = self._senders.shared @ (d_product * everyone)
            d_traces[s][..., self._aps :] += d_t + self._powers[..., None] * d_everyone
            d_gains[s][..., self._aps :] += 2 * d_value * everyone * on_pilot * gain
        return self.by_sender(d_value)
