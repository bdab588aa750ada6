"""The part of T6 that belongs to the surfaces: a line of sight to an AP does not fade.

    |āᴴ Q ā|² (Σ_i η_i t_ℓmi) (Σ_{j∈P} t_ℓmj)

T6's other part cancels that of T3 in which a line of sight pairs with itself, so neither is
computed. This one uses the traces in full, as T1 does, from which it is taken.
"""

from collections.abc import Sequence

import numpy as np

from island_ris.arrays import Array
from island_ris.receiver.estimates import Estimates
from island_ris.surface.moments import Maybe
from island_ris.surface.pilots import Pilots


class Rays:
    """Each AP's share of the term, `value`, (I, K, M)."""

    def __init__(
        self, estimates: Estimates, traces: Sequence[Array], powers: Array, pilots: Pilots
    ) -> None:
        self._aps = aps = estimates.signal.shape[2]
        self._powers, self._shares = powers, pilots.members[pilots.index]
        self.surfaces = {
            s: (through[..., aps:], rays, powers[:, None] @ rays, self._shares @ rays)
            for s, (through, paths) in enumerate(zip(estimates.through, traces, strict=True))
            if (rays := paths[..., aps:]).size
        }
        self.value: Maybe = sum(
            abs(gain) ** 2 * heard * own for gain, _, heard, own in self.surfaces.values()
        )

    def pullback(self, d_value: Array, d_through: list[Array], d_traces: list[Array]) -> Maybe:
        """Add to the gradients of each surface's gains and traces; return that of the powers."""
        d_powers: Maybe = 0.0
        for s, (gain, rays, heard, own) in self.surfaces.items():
            d_product = d_value * abs(gain) ** 2
            d_heard = (d_product * own).sum(axis=1, keepdims=True)
            d_rays = self._powers[..., None] * d_heard + self._shares @ (d_product * heard)
            d_through[s][..., self._aps :] += 2 * d_value * heard * own * gain
            d_traces[s][..., self._aps :] += d_rays
            d_powers += np.vecdot(rays, d_heard)
        return d_powers
