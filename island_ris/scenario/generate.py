"""Draw one realization of a scenario."""

from functools import partial
from typing import Any

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.channel.correlations import Correlations
from island_ris.channel.directions import most_directions
from island_ris.channel.pilots import ASSIGNMENTS
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError
from island_ris.scenario import path_loss
from island_ris.scenario.antennas import antenna_correlation, antenna_response
from island_ris.scenario.deployment import Deployment, after_moves, as_dropped, drawn_users
from island_ris.scenario.drops import Drop
from island_ris.scenario.scattering import (
    correlation_shapes,
    isotropic,
    require_integrable,
    surface_response,
)
from island_ris.scenario.scenario import Scenario
from island_ris.scenario.shadowing import Draws, Shadowing
from island_ris.scenario.traced import traced_direct, traced_surface


def link_bytes(surfaces: int, elements: int, aps: int, users: int, antennas: int) -> int:
    """Return about how much memory a realization of these sizes holds while it is searched."""
    reflectors = surfaces * (200 * (aps + users) + 20 * most_directions(elements)) * elements
    return reflectors + 100 * aps * (users + surfaces) * (antennas**2 - 1) + 200 * aps * users


def require_room(scenario: Scenario) -> None:
    """Refuse a scenario whose realizations could not be drawn and evaluated."""
    s, surfaces = scenario, scenario.surface_count
    if (total := surfaces * s.elements) > limits.MAX_ELEMENTS:
        raise InputError(
            f"surfaces have {total:,} elements; the limit is {limits.MAX_ELEMENTS:,} in all"
        )
    size = link_bytes(surfaces, s.elements, s.aps, s.users, s.antennas)
    size += surfaces * (80 + 10 * s.users) * most_directions(s.elements) ** 2
    nodes = max(s.users, s.aps * (s.shadowing_model == "nodes"))
    pairs = 100 * nodes**2 if s.shadowing_decorrelation_m else 0
    limits.require_memory(
        size + pairs,
        f"a realization with {s.aps:,} APs{f' of {s.antennas} antennas' * (s.antennas > 1)}, "
        f"{s.users:,} users and {surfaces * s.elements:,} elements",
    )
    if surfaces and not s.traced:
        require_integrable(scenario)


def generate(scenario: Scenario, seed: int, index: int) -> ChannelStatistics:
    """Return realization `index`, which depends on these three arguments and nothing else.

    Each random quantity has its own stream, so scenarios that differ in one setting share all
    other draws: a larger network keeps the APs, users and surfaces of a smaller one, and a link
    that is open or in sight at one probability is so at every higher one.
    """
    return statistics_of(scenario, Drop(seed, index))


def statistics_of(s: Scenario, drop: Drop, listed: Array | None = None) -> ChannelStatistics:
    """Return a realization, or one of its training drops. `listed` chooses a site's users."""
    require_room(s)
    if s.traced:
        users = drawn_users(s, s.site.nodes["user"].position, drop) if listed is None else listed
        direct = traced_direct(s, users)
        surfaces = [traced_surface(s, users, number) for number in s.standing]
    else:
        places = after_moves(s, before := as_dropped(s, drop), drop)
        shadowing = Shadowing(s, drop, before, places)
        direct = _direct(s, places, drop.of_users, shadowing)
        surfaces = [_surface(s, places, n, drop, shadowing) for n in range(s.surface_count)]
    names = surfaces[0] if surfaces else {}
    cascades: dict[str, Any] = {name: [each[name] for each in surfaces] for name in names}
    if surfaces and s.emi_dbm is not None:
        strength = np.array([10 ** ((s.emi_dbm - s.noise_dbm) / 10)])
        cascades["surface_noise"] = [Correlations(s.layout, strength, isotropic(s))] * len(surfaces)
    noise_mw = 10 ** (s.noise_dbm / 10)
    return ChannelStatistics(
        **direct,
        **cascades,
        **_pilots(s, drop.of_users),
        clustering=s.clustering,
        pilot_snr=s.pilot_power_mw / noise_mw,
        uplink_snr=s.uplink_power_mw / noise_mw,
        downlink_snr=s.downlink_power_mw / noise_mw,
        noise_dbm=s.noise_dbm,
        pilot_length=s.pilot_length,
        coherence_length=s.coherence_length,
        bandwidth_mhz=s.bandwidth_mhz,
        weights=s.weights,
        axis_order="numpy",
    )


def _pilots(s: Scenario, draws: Draws) -> dict[str, Any]:
    if s.pilot_assignment in ASSIGNMENTS:
        return {"pilot_assignment": s.pilot_assignment}
    if s.pilot_assignment == "cyclic":
        return {"pilot": np.arange(s.users) % s.pilot_length}
    return {"pilot": (draws("pilot").random(s.users) * s.pilot_length).astype(int)}


def _direct(s: Scenario, places: Deployment, draws: Draws, shadowed: Shadowing) -> dict[str, Any]:
    """Return the keywords of the direct links."""
    users, offsets = range(s.users), places.direct_offsets()
    shadowing = shadowed.direct()
    open_ = np.column_stack([draws("open", k).random(s.aps) for k in users]) < s.direct_probability
    distance, heights = np.linalg.norm(offsets, axis=2), (places.aps[:, 2:], places.users[:, 2])
    chance = np.column_stack([draws("sight", k).random(s.aps) for k in users])
    in_sight = chance < path_loss.los_probability(s.los_probability, offsets)
    gain = 10 ** (path_loss.direct_db(s, distance, shadowing, heights, in_sight) / 10) * open_
    scattered, amplitude = path_loss.split_gain(s, gain, distance, in_sight)

    direct: dict[str, Any] = {"beta": scattered, "antennas": s.antennas}
    if s.correlated_antennas:
        matrices = scattered[..., None, None] * antenna_correlation(s, offsets)
        direct = {"direct_correlation": matrices}
    if s.los_probability:
        direct["direct_los"] = amplitude[..., None] * antenna_response(s, offsets)
    return direct


def _surface(
    s: Scenario, places: Deployment, number: int, drop: Drop, shadowed: Shadowing
) -> dict[str, Any]:
    """Return the keywords of one surface. Its hops are listed with the APs first."""
    layout, offsets = s.layout, places.seen_from(number)
    scattered, amplitude = _hop_gains(s, places, number, drop, shadowed)
    shapes = correlation_shapes(s, layout, offsets)
    ap_shapes, user_shapes = (shapes, shapes) if len(shapes) == 1 else np.split(shapes, [s.aps])

    # The cascade is HᴴΦz, with Hᴴ = ā h̄ᴴ in sight. So h̄ and R_m take the conjugate of the
    # surface's response, while ā and A_m take the antennas' response as it is.
    parts: dict[str, Any] = {
        "ap_correlation": Correlations(layout, scattered[: s.aps], ap_shapes.conj()),
        "user_correlation": Correlations(layout, scattered[s.aps :], user_shapes),
        "behind": path_loss.served_behind(s, places, number),
    }
    from_aps = places.nearest(places.surfaces[number] - places.aps)
    if s.correlated_antennas:
        parts["antenna_correlation"] = antenna_correlation(s, from_aps)
    if s.ris_los_probability:
        rays = amplitude[:, None] * surface_response(s, offsets)
        parts["ap_los"], parts["user_los"] = rays[: s.aps].conj(), rays[s.aps :]
        parts["antenna_los"] = antenna_response(s, from_aps)
    return parts


def _hop_gains(
    s: Scenario, places: Deployment, number: int, drop: Drop, shadowed: Shadowing
) -> tuple[Array, Array]:
    """Return each hop's scattered power gain and the amplitude of its line of sight, (M + K,)."""
    listed = s.standing[number]  # which names its draws, whichever others stand
    own, of_aps = (listed,) if listed else (), partial(drop.of_network, "ap")
    shadowing = shadowed.hops(*own)
    chance = np.append(
        of_aps("sight", *own).random(s.aps), drop.of_users("user", "sight", *own).random(s.users)
    )
    offsets = places.seen_from(number)
    distance = np.linalg.norm(offsets, axis=1)
    in_sight = chance < path_loss.los_probability(s.ris_los_probability, offsets)
    gains = path_loss.hop_gains(s, places, number, shadowing, in_sight)
    return path_loss.split_gain(s, gains, distance, in_sight)
