"""Shadowing that is alike for nodes that stand close together, and for one that moves a little."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.scenario.deployment import Deployment
from island_ris.scenario.drops import Drop
from island_ris.scenario.scenario import Scenario

_OWN_SHARE = 1e-9  # of each user's variance; above rounding, so that two may stand in one place
_DECORRELATION_M = 10.0  # of a move, unless one is set: 3GPP TR 38.901 has 10 and 13 in a street

Draws = Callable[..., np.random.Generator]


@dataclass(frozen=True)
class Shadowing:
    """The standard normal shadowing of one drop, whose users stood `before` and stand `now`.

    Under the model `nodes`, each AP, user and surface has one part, and a link the sum of those of
    its ends, over √2.
    """

    s: Scenario
    drop: Drop
    before: Deployment
    now: Deployment

    def direct(self) -> Array:
        """Return that of the direct links, (M, K)."""
        aps, users = self.s.aps, range(self.s.users)
        if self.s.shadowing_model == "nodes":
            return np.asarray(np.add.outer(*self._parts) / np.sqrt(2))
        return self._of_users(
            lambda of: np.column_stack([of("shadow", k).standard_normal(aps) for k in users])
        )

    def hops(self, *surface: int) -> Array:
        """Return that of the hops of the surface so named, with the APs' first, (M + K,)."""
        s, network = self.s, self.drop.of_network
        if s.shadowing_model == "nodes":
            own = network("surface", "part", *surface).standard_normal(1)
            return np.asarray((np.concatenate(self._parts) + own) / np.sqrt(2))
        users = self._of_users(lambda of: of("user", "shadow", *surface).standard_normal(s.users))
        return np.append(network("ap", "shadow", *surface).standard_normal(s.aps), users)

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        s, aps = self.s, replace(self.now, users=self.now.aps)
        of_aps = correlated(s, aps, self.drop.of_network("ap", "part").standard_normal(s.aps))
        return of_aps, self._of_users(lambda of: of("user", "part").standard_normal(s.users))

    def _of_users(self, normal: Callable[[Draws], Array]) -> Array:
        """Return the users' shadowing, (..., K), of which `normal` makes independent draws.

        After a move by δ it is ρ · old + √(1 − ρ²) · new, with ρ = 2^(−δ/d).
        """
        s, drop, before, now = self.s, self.drop, self.before, self.now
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
