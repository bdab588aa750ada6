"""Shadowing that is alike for users who stand close together."""

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.scenario.deployment import Deployment
from island_ris.scenario.scenario import Scenario

_OWN_SHARE = 1e-9  # of each user's variance; above rounding, so that two may stand in one place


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
