"""How each AP splits its power among the users that it serves."""

from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.channel import checks
from island_ris.errors import InputError, digits
from island_ris.objective.powers import Powers

_ROUNDING = 1e-4  # of a solver, or of a table with four decimals; that much is clipped
_ARITHMETIC = 1e-12  # by which a sum of doubles may pass 1, so that saved shares keep their bits


def split(merit: Array) -> Array:
    """Return each AP's shares in proportion to its users' merits, (..., K, M)."""
    return ratio(merit, merit.sum(axis=-2, keepdims=True))


def pull_split(d_log_shares: Array, shares: Array) -> Array:
    """Return the gradient of ln merit, as ln s = ln merit − ln Σ_k merit."""
    d_log_merit: Array = d_log_shares - shares * d_log_shares.sum(axis=-2, keepdims=True)
    return d_log_merit


class ApShares(Powers):
    """s_mk ≥ 0, (M, K), with Σ_k s_mk ≤ 1, and 0 where AP m does not serve user k.

    A search has an angle ψ_mk for each link that is served, and an angle ψ_m for each AP:

        s_mk = cos⁴(ψ_m/2) · merit_mk / Σ_j merit_mj        merit_mk = √β_mk cos⁴(ψ_mk/2)

    With the mean gains β, angles of 0 give the shares of `sqrt-gain`, which are a good start.
    """

    axes = ("ap", "user")

    def __init__(self, serving: Array, mean_gains: Array) -> None:
        self._serving, self.shape = serving, serving.shape
        self._links = np.flatnonzero(serving)
        self._prior = split(np.sqrt(mean_gains.T * serving.T)).T.ravel()[self._links]
        self.owners = np.concatenate([np.full(len(serving), -1), self._links % self.shape[1]])

    def of_angles(self, angles: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Return the shares, and the pullback to the angles."""
        aps, cosine = len(self._serving), np.cos(angles / 2)
        factors = (cosine * cosine) ** 2
        merit = np.zeros((len(angles), self._serving.size))
        merit[:, self._links] = self._prior * factors[:, aps:]
        merit = merit.reshape(-1, *self.shape)
        parts = ratio(merit, merit.sum(axis=2, keepdims=True))
        shares = factors[:, :aps, None] * parts

        def pullback(d_shares: Array) -> Array:
            d_log_shares = d_shares * shares
            d_log_total = d_log_shares.sum(axis=2)
            d_log_merit = (d_log_shares - parts * d_log_total[..., None]).reshape(len(angles), -1)
            d_log_factors = np.hstack([d_log_total, d_log_merit[:, self._links]])
            d_angles: Array = -2 * d_log_factors * np.sin(angles / 2) / cosine
            return d_angles

        return shares, pullback

    def checked(self, powers: object, rows: int | None = None) -> Array:
        """Return shares that keep each AP's limit and its cluster."""
        shares = checks.numbers("powers", powers)
        if shares.ndim == 1 and 1 in self.shape and shares.size == self._serving.size:
            shares = shares.reshape(self.shape)
        if shares.shape not in (self.shape, (rows, *self.shape)):
            raise InputError(
                f"powers has shape {shares.shape}; expected {self.shape} in the downlink: "
                "the share of each AP's power that goes to each user"
            )
        for wrong, complaint in (
            (shares < -_ROUNDING, "; expected 0 or more"),
            (shares * ~self._serving > _ROUNDING, ", which does not serve it; expected 0"),
        ):
            if wrong.any():
                *_, ap, user = np.argwhere(wrong)[0]
                raise InputError(
                    f"powers gives user {user} the share {digits(shares[wrong][0])} of AP {ap}, "
                    f"counting from 0{complaint}"
                )
        shares = shares.clip(min=0) * self._serving
        totals = shares.sum(axis=-1)
        if (over := totals > 1 + _ROUNDING).any():
            ap = np.argwhere(over)[0, -1]
            raise InputError(
                f"powers gives out {digits(totals[over][0])} times the power of AP {ap}, "
                "counting from 0; expected each AP's shares to sum to at most 1"
            )
        kept: Array = shares / np.where(totals > 1 + _ARITHMETIC, totals, 1)[..., None]
        return kept
