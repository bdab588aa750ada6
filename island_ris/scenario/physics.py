"""How far a scenario's gains stand above what physics allows, in dB.

No link beats free space, and an element gathers no more than the power that crosses its area.
Together these keep a surface from returning more than it intercepts, unless it has grating lobes.
"""

import numpy as np
from scipy import special

from island_ris.arrays import Array, ratio
from island_ris.channel.statistics import ChannelStatistics
from island_ris.scenario import path_loss
from island_ris.scenario.deployment import Deployment
from island_ris.scenario.extent import around_surfaces, direct_spans
from island_ris.scenario.scattering import curvature
from island_ris.scenario.scenario import Scenario

ROUNDING_DB = 0.1
"""The laws round their constants: `umi` is 0.05 dB above free space at 1 m."""

_GRAZING = 0.1  # the least cosine: diffraction leaves about that to a surface 100 wavelengths wide
_BENDS_M = 1, 10, 50  # of the laws. Between them, a law's lead over free space is monotone
_NEAREST = 100  # the nodes of each side that are tried for the near field


def direct_excess_db(s: Scenario) -> float:
    """Return by how much a direct link can beat free space, without shadowing."""
    worst, in_sight = -np.inf, np.array(s.los_probability != 0)
    for least, greatest, heights in direct_spans(s) if s.direct_probability else ():
        for bend in (0, *_BENDS_M, path_loss.wavelength_m(s) / (4 * np.pi), np.inf):
            distance = np.clip(bend, least, greatest)
            gain = path_loss.direct_db(s, distance, 0 * distance, heights, in_sight)
            worst = max(worst, (gain - path_loss.free_space_db(s, distance)).max())
    return float(worst)


def hop_excess_db(s: Scenario) -> Array:
    """Return by how much a hop can beat its limit, without shadowing: to an AP, and to a user."""
    worst, in_sight = np.full(2, -np.inf), np.array(s.ris_los_probability != 0)
    for places, number in around_surfaces(s):
        limit = _hop_limit_db(s, places, number)
        gain = path_loss.hop_gains(s, places, number, np.zeros(len(limit)), in_sight)
        sides = np.split(_decibels(gain) - limit, [len(places.aps)])
        worst = np.maximum(worst, [side.max() for side in sides])
    return worst


def drawn_excess_db(s: Scenario, places: Deployment, stats: ChannelStatistics) -> list[Array]:
    """Return the excess of each open direct link of a realization, and of each cascade."""
    distance = np.linalg.norm(places.direct_offsets(), axis=2)
    direct, cascades = _decibels(stats.mean_gains()[0]) - path_loss.free_space_db(s, distance), []
    for number, links in enumerate(stats.surface_links):
        limits = np.add.outer(*np.split(_hop_limit_db(s, places, number), [stats.aps]))
        cascades.append(_decibels(links.mean_gains() / stats.elements) - limits)
    return [each[np.isfinite(each)] for each in (direct, np.array(cascades))]


def returned_by_lobes(s: Scenario) -> float:
    """Return the most power that a steered beam sends out, over what the surface intercepts.

    Elements of gain 4πd² cos, ρ elements apart, radiate the joint power d J₁(2πdρ) / ρ.
    """
    layout, d = s.layout, s.spacing_wavelengths
    row, column = layout.lags
    apart = np.hypot(row[:, None], column)
    joint = np.where(apart > 0, ratio(d * special.j1(2 * np.pi * d * apart), apart), np.pi * d**2)
    summed = joint * layout.norm_weights.reshape(joint.shape) / layout.elements
    return float(np.fft.fft2(summed, (2 * layout.rows, 2 * layout.columns)).real.max())


def near_field_share(s: Scenario, places: Deployment, number: int) -> float:
    """Return the share of a beam's power that true path lengths leave to the worst AP and user."""
    if s.spherical and (s.traced or s.ris_los_probability):  # the design knows them
        return 1.0
    both = np.ones(s.elements)
    for offsets in np.split(places.seen_from(number), [len(places.aps)]):
        seen = offsets[offsets[:, 0] > 0] if s.traced or s.surfaces is not None else offsets
        if not len(seen):
            return 1.0
        errors = curvature(s, seen[np.linalg.norm(seen, axis=1).argsort()[:_NEAREST]])
        both = both * errors[abs(errors.mean(axis=1)).argmin()]
    return float(abs(both.mean()) ** 2)


def _hop_limit_db(s: Scenario, places: Deployment, number: int) -> Array:
    """Return what free space and the area of an element allow each hop, (M + K,)."""
    offsets = places.seen_from(number)
    distance = np.linalg.norm(offsets, axis=1)
    cosine = np.maximum(abs(ratio(offsets[:, 0], distance)), _GRAZING)
    area = path_loss.element_db(s) + _decibels(cosine)
    limit: Array = np.minimum(path_loss.free_space_db(s, distance) + area, 0)
    return limit


def _decibels(gain: Array) -> Array:
    with np.errstate(divide="ignore"):
        decibels: Array = 10 * np.log10(gain)
    return decibels
