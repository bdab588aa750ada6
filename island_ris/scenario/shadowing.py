"""Shadowing that is alike for users who stand close together, and for one who moves a little."""

from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.scenario.deployment import Deployment
from island_ris.scenario.drops import Drop
from island_ris.scenario.scenario import Scenario

_OWN_SHARE = 1e-9  # of each user's variance; above rounding, so that two may stand in one place
_DECORRELATION_M = 10.0  # of a move, unless one is set: 3GPP TR 38.901 has 10 and 13 in a street

Draws = Callable[..., np.random.Generator]


def users_shadowing(
    s: Scenario, drop: Drop, before: Deployment, now: Deployment, normal: Callable[[Draws], Array]
) -> Array:
    """Return standard normal shadowing, (..., K), of which `normal` makes independent draws.

    After a move by δ it is ρ · old + √(1 − ρ²) · new, with ρ = 2^(−δ/d).
    """
    old = correlated(s, before, normal(drop.of_users))
    if now is before:
        return old
    moved = np.linalg.norm(now.users - before.users, axis=1)
    with np.errstate(over="ignore"):
        rho = 2 ** (-moved / (s.shadowing_decorrelation_m or _DECORRELATION_M))
    mixed: Array = rho * old + np.sqrt(1 - rho**2) * correlated(s, now, normal(drop.of_moves))
    return mixed


def correlated(scenario: Scenario, places: Deployment, draws: Array) -> Array:
    """Mix independent standard normal draws, (..., K), so that users δ apart correlate by 2^(−δ/d).

    The mixing is triangular, so a user's shadowing does not depend on the users after it.
    """
    if not scenario.shadowing_decorrelation_m:
        return draws
    with np.errstate(over="ignore"):
        covariance = 2 ** (-_separations(places) / scenario.shadowing_decorrelation_m)
    covariance = (1 - _OWN_SHARE) * covariance + _OWN_SHARE * np.eye(len(covariance))
    mixed: Array = draws @ np.linalg.cholesky(covariance).T
    return mixed


def _separations(places: Deployment) -> Array:
    """Return δ between each two users, (K, K).

    An axis that wraps is a circle, on which δ takes the chord. Along the arc, which is hardly
    longer where users correlate at all, 2^(−δ/d) can fail to be a covariance.
    """
    offsets = places.nearest(places.users - places.users[:, None])
    chords = offsets * np.sinc(ratio(offsets, places.period))
    separations: Array = np.linalg.norm(chords, axis=2)
    return separations
