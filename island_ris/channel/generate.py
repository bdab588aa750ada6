"""Draw one realization of a scenario."""

import numpy as np

from island_ris import limits
from island_ris.arrays import Array, stream
from island_ris.channel.correlations import Correlations
from island_ris.channel.path_loss import line_of_sight_db, three_slope_db
from island_ris.channel.scattering import correlation_shapes
from island_ris.channel.scenario import Scenario
from island_ris.channel.statistics import ChannelStatistics


def require_room(scenario: Scenario) -> None:
    """Refuse a scenario whose realizations could not be drawn and evaluated in memory."""
    links, elements = scenario.aps + scenario.users, scenario.elements
    size = 200 * links * elements + (100 + 10 * scenario.users) * elements**2
    limits.require_memory(
        size + 200 * scenario.aps * scenario.users,
        f"a realization with {scenario.aps:,} APs, {scenario.users:,} users and "
        f"{elements:,} elements",
    )


def generate(scenario: Scenario, seed: int, index: int) -> ChannelStatistics:
    """Return realization `index`, which depends on these three arguments and nothing else.

    Each random quantity has its own stream, so scenarios that differ in one setting share all
    other draws: a larger network keeps the APs and users of a smaller one, and a link that is
    open at one probability is open at every higher one.
    """
    s, layout = scenario, scenario.layout
    require_room(scenario)

    def draws(*name: int | str) -> np.random.Generator:
        return stream(seed, index, "channel", *name)

    def place(side: str, count: int, x: tuple[float, ...], y: tuple[float, ...], z: float) -> Array:
        ground = draws(side, "place").uniform((x[0], y[0]), (x[1], y[1]), (count, 2))
        return np.column_stack([ground, np.full(count, z - s.ris_height_m)])

    def hop_db(side: str, offsets: Array) -> Array:
        model = three_slope_db if s.ris_path_loss == "three-slope" else line_of_sight_db
        shadowing = draws(side, "shadow").standard_normal(len(offsets))
        return model(s, np.linalg.norm(offsets, axis=1), shadowing)

    aps = place("ap", s.aps, s.ap_x_m, s.ap_y_m, s.ap_height_m)
    users = place("user", s.users, s.user_x_m, s.user_y_m, s.user_height_m)

    shadowing = np.column_stack([draws("shadow", k).standard_normal(s.aps) for k in range(s.users)])
    chance = np.column_stack([draws("open", k).random(s.aps) for k in range(s.users)])
    distance = np.linalg.norm(aps[:, None] - users, axis=2)
    direct_db = three_slope_db(s, distance, shadowing) - s.wall_loss_db

    shapes = correlation_shapes(s, layout, np.vstack([aps, users]))
    ap_shapes, user_shapes = (shapes, shapes) if len(shapes) == 1 else np.split(shapes, [s.aps])
    if s.pilot_assignment == "cyclic":
        pilot = np.arange(s.users) % s.pilot_length
    else:
        pilot = (draws("pilot").random(s.users) * s.pilot_length).astype(int)

    noise_mw = 10 ** (s.noise_dbm / 10)
    ap_gain = 10 ** ((hop_db("ap", aps) + s.ris_gain_db) / 10)
    return ChannelStatistics(
        beta=10 ** (direct_db / 10) * (chance < s.direct_probability),
        # The cascade is hᴴΦz, so the APs see the conjugate of the array response.
        ap_correlation=Correlations(layout, ap_gain, ap_shapes.conj()),
        user_correlation=Correlations(layout, 10 ** (hop_db("user", users) / 10), user_shapes),
        pilot=pilot,
        pilot_snr=s.pilot_power_mw / noise_mw,
        uplink_snr=s.uplink_power_mw / noise_mw,
        pilot_length=s.pilot_length,
        coherence_length=s.coherence_length,
        bandwidth_mhz=s.bandwidth_mhz,
        weights=s.weights,
    )
