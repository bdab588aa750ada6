"""Where the APs, users and surfaces of one realization stand."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from island_ris.arrays import Array, stream
from island_ris.scenario.scenario import Scenario


@dataclass(frozen=True)
class Deployment:
    """Positions [x, y, z] in metres, where z is the height above the ground."""

    aps: Array
    """(M, 3)."""
    users: Array
    """(K, 3)."""
    surfaces: Array
    """(S, 3)."""
    facing: Array
    """The azimuth that each surface faces, anticlockwise from +x, in radians, (S,)."""

    def seen_from(self, surface: int) -> Array:
        """Return the APs and then the users, (M + K, 3), in a frame whose +x the surface faces."""
        x, y, z = (np.vstack([self.aps, self.users]) - self.surfaces[surface]).T
        cos, sin = np.cos(self.facing[surface]), np.sin(self.facing[surface])
        return np.column_stack([cos * x + sin * y, cos * y - sin * x, z])


def deployment(scenario: Scenario, seed: int, index: int) -> Deployment:
    """Return the positions from which `generate` draws the same realization."""
    s = scenario

    def drawn(side: str, count: int, x: Sequence[float], y: Sequence[float]) -> list[list[float]]:
        rng = stream(seed, index, "channel", side, "place")
        ground: list[list[float]] = rng.uniform((x[0], y[0]), (x[1], y[1]), (count, 2)).tolist()
        return ground

    surfaces = [(each.position, each.facing_deg) for each in s.surfaces or ()] or [((0, 0), 0)]
    return Deployment(
        aps=_raised(s.ap_positions or drawn("ap", s.aps, s.ap_x_m, s.ap_y_m), s.ap_height_m),
        users=_raised(
            s.user_positions or drawn("user", s.users, s.user_x_m, s.user_y_m), s.user_height_m
        ),
        surfaces=_raised([position for position, _ in surfaces], s.ris_height_m),
        facing=np.radians([facing for _, facing in surfaces]),
    )


def _raised(positions: Sequence[Sequence[float]], height: float) -> Array:
    """Give this height to each position that has none."""
    return np.array([(*position, height)[:3] for position in positions], float)
