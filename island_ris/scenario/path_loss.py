"""Large-scale power gains in dB. Distances are three-dimensional, in metres.

`shadowing` holds one standard normal draw for each distance, and `heights` those of the two ends.
"""

from typing import Any

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.scenario.deployment import Deployment
from island_ris.scenario.scenario import Scenario

_NEAR_KM, _FAR_KM = 0.01, 0.05  # the two breakpoints of the three-slope model
_METRES_PER_NS = 0.299792458
_EDGE_ON = 1e-12  # a cosine this small is in the surface's plane, but for rounding

Heights = tuple[Any, Any]


def direct_db(
    s: Scenario, distance: Array, shadowing: Array, heights: Heights, in_sight: Array
) -> Array:
    """Return the gain of open direct links, under the scenario's law and behind its walls."""
    if s.direct_path_loss == "umi":
        gain_db = umi_db(s, distance, shadowing, heights, in_sight)
    elif s.direct_path_loss == "log-distance":
        gain_db = log_distance_db(
            s, distance, shadowing, s.path_loss_at_1m_db, s.path_loss_exponent
        )
    else:
        gain_db = three_slope_db(s, distance, shadowing, heights)
    return gain_db - s.wall_loss_db


def hop_gains(
    s: Scenario, places: Deployment, number: int, shadowing: Array, in_sight: Array
) -> Array:
    """Return the linear gain of each hop of a surface, with the APs' first, (M + K,)."""
    offsets = places.seen_from(number)
    distance = np.linalg.norm(offsets, axis=1)
    cosine = ratio(offsets[:, 0], distance)
    share = np.ones(len(offsets)) if s.surfaces is None else 1.0 * (cosine > _EDGE_ON)
    share[len(places.aps) :] += served_behind(s, places, number)

    ap_heights, user_heights = places.aps[:, 2], places.users[:, 2]
    if s.ris_path_loss == "umi":
        heights = (np.concatenate([ap_heights, user_heights]), places.surfaces[number, 2])
        gain_db = umi_db(s, distance, shadowing, heights, in_sight)
        gain_db, share = gain_db + element_db(s), share * abs(cosine)
    elif s.ris_path_loss == "line-of-sight":
        gain_db = line_of_sight_db(s, distance, shadowing)
    elif s.ris_path_loss == "log-distance":
        law = s.ris_path_loss_at_1m_db, s.ris_path_loss_exponent
        gain_db = log_distance_db(s, distance, shadowing, *law)
    else:
        heights = (np.median(ap_heights), np.median(user_heights))
        gain_db = three_slope_db(s, distance, shadowing, heights)
    gain_db[: len(ap_heights)] += s.ris_gain_db
    gains: Array = 10 ** (gain_db / 10) * share
    return gains


def served_behind(s: Scenario, places: Deployment, number: int) -> Array:
    """Tell which users have hops to the back of a surface, (K,)."""
    offsets = places.seen_from(number)[len(places.aps) :]
    behind: Array = ratio(offsets[:, 0], np.linalg.norm(offsets, axis=1)) < -_EDGE_ON
    return behind & (s.two_sided and s.surfaces is not None)


def wavelength_m(scenario: Scenario) -> float:
    """Return λ."""
    return _METRES_PER_NS / scenario.carrier_ghz


def free_space_db(scenario: Scenario, distance: Array) -> Array:
    """Return (λ / 4πx)², the gain between isotropic antennas, but never more than 1."""
    gain: Array = -20 * np.log10(np.maximum(4 * np.pi * distance / wavelength_m(scenario), 1))
    return gain


def hata_loss_db(scenario: Scenario, heights: Heights | None = None) -> Array:
    """Return L, the COST-231 Hata loss at 1 km between an AP and a user."""
    ap_height, user_height = heights or (scenario.ap_height_m, scenario.user_height_m)
    lg_mhz = np.log10(1000 * scenario.carrier_ghz)
    user_term = (1.1 * lg_mhz - 0.7) * user_height - (1.56 * lg_mhz - 0.8)
    return np.asarray(46.3 + 33.9 * lg_mhz - 13.82 * np.log10(ap_height) - user_term)


def three_slope_db(
    scenario: Scenario, distance: Array, shadowing: Array, heights: Heights | None = None
) -> Array:
    """Return the gain of Ngo et al.: flat to 10 m, 20 dB a decade to 50 m, 35 dB beyond."""
    km = np.maximum(distance / 1000, _NEAR_KM)
    far = -35 * np.log10(km) + scenario.shadowing_db * shadowing
    near = -15 * np.log10(_FAR_KM) - 20 * np.log10(km)
    gain: Array = np.where(km > _FAR_KM, far, near) - hata_loss_db(scenario, heights)
    return gain


def log_distance_db(
    scenario: Scenario, distance: Array, shadowing: Array, at_1m_db: float, exponent: float
) -> Array:
    """Return the gain of one slope, whatever the carrier. It is flat within 1 m."""
    decades = np.log10(np.maximum(distance, 1))
    loss = at_1m_db + 10 * exponent * decades
    gain: Array = scenario.shadowing_db * shadowing - loss
    return gain


def element_db(scenario: Scenario) -> float:
    """Return 4πd², the gain that an element's aperture gives it."""
    return float(10 * np.log10(4 * np.pi * scenario.spacing_wavelengths**2))


def line_of_sight_db(scenario: Scenario, distance: Array, shadowing: Array) -> Array:
    """Return the gain to one element over a clear path. It is flat within 1 m."""
    loss = 28 + 22 * np.log10(np.maximum(distance, 1)) + 20 * np.log10(scenario.carrier_ghz)
    gain: Array = element_db(scenario) - loss + scenario.line_of_sight_shadowing_db * shadowing
    return gain


def umi_db(
    scenario: Scenario, distance: Array, shadowing: Array, heights: Heights, in_sight: Array
) -> Array:
    """Return the gain of 3GPP TR 38.901's urban street canyon. It is flat within 1 m.

    The higher end stands for the base station, and an end below 1.5 m counts as that high.
    """
    high, low = (np.maximum(end(*heights), 1.5) for end in (np.maximum, np.minimum))
    lg_metres, lg_ghz = np.log10(np.maximum(distance, 1)), np.log10(scenario.carrier_ghz)
    breakpoint_m = 4 * (high - 1) * (low - 1) * scenario.carrier_ghz / _METRES_PER_NS
    beyond = np.maximum(lg_metres - np.log10(np.hypot(breakpoint_m, high - low)), 0)
    clear = 32.4 + 21 * lg_metres + 20 * lg_ghz + 19 * beyond
    hidden = np.maximum(clear, 22.4 + 35.3 * lg_metres + 21.3 * lg_ghz - 0.3 * (low - 1.5))
    gain: Array = np.where(
        in_sight,
        scenario.line_of_sight_shadowing_db * shadowing - clear,
        scenario.shadowing_db * shadowing - hidden,
    )
    return gain


def los_probability(setting: float | str, offsets: Array) -> Array:
    """Return each link's chance of a line of sight: as set, or the street canyon's by distance."""
    if not isinstance(setting, str):
        return np.full(offsets.shape[:-1], setting)
    ground = np.maximum(np.hypot(offsets[..., 0], offsets[..., 1]), 18)
    chance: Array = 18 / ground + np.exp(-ground / 36) * (1 - 18 / ground)
    return chance


def split_gain(
    scenario: Scenario, gain: Array, distance: Array, in_sight: Array
) -> tuple[Array, Array]:
    """Split linear power gains into the scattered power and the line of sight's amplitude."""
    factor_db = scenario.rician_factor_db - scenario.rician_decay_db_per_m * distance
    factor = 10 ** (factor_db / 10) * in_sight
    return gain / (factor + 1), np.sqrt(gain * factor / (factor + 1))
