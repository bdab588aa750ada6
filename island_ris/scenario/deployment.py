"""Where the APs, users and surfaces of one realization stand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.scenario.drops import Drop
from island_ris.scenario.scenario import Scenario
from island_ris.scenario.site import Nodes


@dataclass(frozen=True)
class Deployment:
    """Positions [x, y, z] in metres, where z is the height above the ground."""

    aps: Array
    """(M, 3)."""
    users: Array
    """(K, 3)."""
    surfaces: Array
    """Those that stand, (S, 3)."""
    facing: Array
    """The azimuth that each surface faces, anticlockwise from +x, in radians, (S,)."""
    period: Array
    """After how many metres the area repeats along x, y and z, (3,); 0 where it does not."""
    origin: Array = field(default_factory=lambda: np.zeros(3))
    """The first listed surface, whether it stands or not. It decides only the rounding."""

    def nearest(self, offsets: Array) -> Array:
        """Return offsets, (..., 3), as they lead to the nearest copy of their far ends."""
        if not self.period.any():
            return offsets
        wrapped: Array = offsets - self.period * np.round(ratio(offsets, self.period))
        return wrapped

    def direct_offsets(self) -> Array:
        """Return the offsets from each AP to each user, (M, K, 3)."""
        return self.nearest((self.users - self.origin) - (self.aps - self.origin)[:, None])

    def seen_from(self, surface: int) -> Array:
        """Return the APs and then the users, (M + K, 3), in a frame whose +x the surface faces."""
        x, y, z = self.nearest(np.vstack([self.aps, self.users]) - self.surfaces[surface]).T
        cos, sin = np.cos(self.facing[surface]), np.sin(self.facing[surface])
        return np.column_stack([cos * x + sin * y, cos * y - sin * x, z])


def deployment(scenario: Scenario, seed: int, index: int) -> Deployment:
    """Return the positions from which `generate` draws the same realization."""
    s, drop = scenario, Drop(seed, index)
    return on_site(s, s.site.nodes, drop) if s.traced else after_moves(s, as_dropped(s, drop), drop)


def as_dropped(s: Scenario, drop: Drop) -> Deployment:
    """Return the positions of a scenario that is not traced, before any user has moved."""

    def drawn(
        rng: np.random.Generator, count: int, x: Sequence[float], y: Sequence[float]
    ) -> list[list[float]]:
        ground: list[list[float]] = rng.uniform((x[0], y[0]), (x[1], y[1]), (count, 2)).tolist()
        return ground

    aps = s.ap_positions or drawn(drop.of_network("ap", "place"), s.aps, s.ap_x_m, s.ap_y_m)
    users = s.user_positions or drawn(
        drop.of_users("user", "place"), s.users, s.user_x_m, s.user_y_m
    )
    listed = [(each.position, each.facing_deg) for each in s.surfaces or ()]
    listed = [((0, 0), 0)] if s.surfaces is None else listed
    surfaces = _raised([position for position, _ in listed], s.ris_height_m)
    return Deployment(
        aps=_raised(aps, s.ap_height_m),
        users=_raised(users, s.user_height_m),
        surfaces=surfaces[s.standing],
        facing=np.radians([facing for _, facing in listed])[s.standing],
        period=np.array([np.ptp(s.ap_x_m), np.ptp(s.ap_y_m), 0]) * s.wrap_around,
        origin=surfaces[0] if listed else np.zeros(3),
    )


def after_moves(s: Scenario, places: Deployment, drop: Drop) -> Deployment:
    """Move the users. Listed ones have no range to keep to."""
    if not (distances := drop.distances(s.users, s.user_shift_m)).any():
        return places
    ranges = [(-np.inf, np.inf)] * 2 if s.user_positions else [s.user_x_m, s.user_y_m]
    ground = drop.moved_within(places.users[:, :2], distances, *np.transpose(ranges))
    return replace(places, users=np.column_stack([ground, places.users[:, 2]]))


def drawn_users(s: Scenario, listed: Array, drop: Drop) -> Array:
    """Return the users' places among a site's `listed` positions. More keep those of fewer."""
    taken = np.arange(len(listed))
    if s.users < len(listed):
        taken = drop.of_users("user", "place").random(len(listed)).argsort()[: s.users]
    distances = drop.distances(s.users, s.user_shift_m)
    return drop.moved_among(listed, taken, distances) if distances.any() else taken


def on_site(s: Scenario, nodes: Mapping[str, Nodes], drop: Drop) -> Deployment:
    """Return the positions of a realization of a traced site, whose tables need not be read."""
    listed, surfaces = nodes["user"].position, nodes["surface"]
    standing = slice(None) if s.use_surfaces is None else list(s.use_surfaces)
    return Deployment(
        aps=nodes["ap"].position,
        users=listed[drawn_users(s, listed, drop)],
        surfaces=surfaces.position[standing],
        facing=np.radians(surfaces.facing_deg[standing]),
        period=np.zeros(3),
    )


def _raised(positions: Sequence[Sequence[float]], height: float) -> Array:
    """Give this height to each position that has none."""
    return np.array([(*position, height)[:3] for position in positions], float).reshape(-1, 3)
