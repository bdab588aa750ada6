"""The links of a realization, stored compactly. A part that equals its default is None."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.correlations import Correlations


@dataclass(frozen=True)
class DirectLinks:
    """What the direct links have beyond their scattered gains β."""

    correlation: Array | None = None
    """D_mk with their gains, (M, K, L, L); None when each is β_mk I."""
    los: Array | None = None
    """The lines of sight ḡ_mk, (M, K, L); None when there are none."""


@dataclass(frozen=True)
class SurfaceLinks:
    """The links to and from one surface. `ap` and `user` share a layout."""

    ap: Correlations
    """R_m, the scattered part of each AP's link, as the surface sees it."""
    user: Correlations
    """R̃_k, the scattered part of each user's link."""
    antenna_correlation: Array | None = None
    """A_m, the scattered part as the AP's antennas see it, (M, L, L); None for the identity."""
    ap_los: Array | None = None
    """The lines of sight h̄_m, (M, N); None when there are none."""
    antenna_los: Array | None = None
    """ā_m, the antennas' response to them, (M, L); None for ones."""
    user_los: Array | None = None
    """The lines of sight z̄_k, (K, N); None when there are none."""
    behind: Array | None = None
    """True for each user behind the surface, (K,); None when all are in front."""
    noise: Correlations | None = None
    """The one covariance of the interference at the elements. It may have another layout."""

    @classmethod
    def of(
        cls, ap: Correlations, user: Correlations, noise: Correlations | None, **parts: Array
    ) -> Self:
        """Keep those of the parts that differ from their defaults."""
        kept = {
            name: part
            for name, part in parts.items()
            if (part != default_part(name, part.shape[-1])).any()
        }
        return cls(ap, user, noise=noise if noise and noise.gain.any() else None, **kept)

    def in_front(self) -> "SurfaceLinks":
        """Return the links of a surface that lets nothing through."""
        if self.behind is None:
            return self
        front = ~self.behind
        user = replace(self.user, gain=self.user.gain * front)
        rays = np.zeros(1) if self.user_los is None else self.user_los * front[:, None]
        return replace(self, user=user, user_los=rays if rays.any() else None, behind=None)

    def mean_gains(self) -> Array:
        """Return the cascade's power gain to one antenna under uniformly random phases, (M, K)."""
        # Random phases leave only the products of the matrices' diagonals.
        ap = self.ap.diagonals()
        if self.antenna_correlation is not None:
            ap = ap * np.einsum("mll->ml", self.antenna_correlation).real.mean(1, keepdims=True)
        if self.ap_los is not None:
            response = np.ones((1, 1)) if self.antenna_los is None else abs(self.antenna_los) ** 2
            ap = ap + abs(self.ap_los) ** 2 * response.mean(axis=1, keepdims=True)
        gains: Array = ap @ self.caught().T
        return gains

    def caught(self) -> Array:
        """Return the mean power gain from each user to each element, (K, N)."""
        scattered = self.user.diagonals()
        return scattered if self.user_los is None else scattered + abs(self.user_los) ** 2


def default_part(name: str, size: int) -> Array:
    """Return what one link has where a part of `SurfaceLinks` is None."""
    if name == "antenna_correlation":
        return np.eye(size, dtype=complex)
    return np.full(size, name == "antenna_los", bool if name == "behind" else complex)


def split_direct(correlation: Array) -> tuple[Array, Array | None]:
    """Return the gains β = tr(D)/L of (M, K, L, L) matrices, and those unless each is β I."""
    corner = correlation[..., :1, :1].real
    if np.array_equal(correlation, corner * np.eye(correlation.shape[-1])):
        return corner[..., 0, 0].copy(), None
    return np.einsum("mkll->mkl", correlation).real.mean(axis=2), correlation
