"""Large-scale power gains in dB. Distances are three-dimensional, in metres.

`shadowing` holds one standard normal draw for each distance.
"""

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.scenario import Scenario

_NEAR_KM, _FAR_KM = 0.01, 0.05  # the two breakpoints of the three-slope model


def hata_loss_db(scenario: Scenario) -> float:
    """Return L, the COST-231 Hata loss at 1 km between a user and an AP."""
    lg_mhz = np.log10(1000 * scenario.carrier_ghz)
    user_term = (1.1 * lg_mhz - 0.7) * scenario.user_height_m - (1.56 * lg_mhz - 0.8)
    return float(46.3 + 33.9 * lg_mhz - 13.82 * np.log10(scenario.ap_height_m) - user_term)


def three_slope_db(scenario: Scenario, distance: Array, shadowing: Array) -> Array:
    """Return the gain of Ngo et al.: flat to 10 m, 20 dB a decade to 50 m, 35 dB beyond."""
    km = np.maximum(distance / 1000, _NEAR_KM)
    far = -35 * np.log10(km) + scenario.shadowing_db * shadowing
    near = -15 * np.log10(_FAR_KM) - 20 * np.log10(km)
    gain: Array = np.where(km > _FAR_KM, far, near) - hata_loss_db(scenario)
    return gain


def line_of_sight_db(scenario: Scenario, distance: Array, shadowing: Array) -> Array:
    """Return the gain to one element, whose aperture gives it 4πd². It is flat within 1 m."""
    loss = 28 + 22 * np.log10(np.maximum(distance, 1)) + 20 * np.log10(scenario.carrier_ghz)
    element = 10 * np.log10(4 * np.pi * scenario.spacing_wavelengths**2)
    gain: Array = element - loss + scenario.line_of_sight_shadowing_db * shadowing
    return gain
