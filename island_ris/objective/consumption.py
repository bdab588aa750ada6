"""What a network consumes, eq. (17), and the data power that a given total leaves to it."""

import copy

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.statistics import ChannelStatistics, require_noise
from island_ris.errors import InputError
from island_ris.objective.system import System

SETTINGS = (
    *("amplifier_efficiency", "antenna_w", "ap_w", "traffic_w_per_gbps"),
    *("user_w", "element_w", "surface_w", "total_power_w"),
)
"""Those of `System` that are about watts."""


def power_w(
    s: System, stats: ChannelStatistics, powers: Array, rates: Array, outputs_mw: Array
) -> float:
    """Return the whole, or NaN if the statistics do not tell what their SNRs are in watts."""
    if stats.noise_dbm is None:
        return np.nan
    full_mw = getattr(stats, f"{s.link}_snr") * 10 ** (stats.noise_dbm / 10)
    radiated_w = (full_mw * powers.sum() + outputs_mw.sum()) / 1000
    traffic_w = s.traffic_w_per_gbps * (stats.serving @ rates).sum() / 1000
    return float(radiated_w / s.amplifier_efficiency + traffic_w + _circuits_w(s, stats))


def within_total(s: System, stats: ChannelStatistics) -> ChannelStatistics:
    """Give the senders of data all that the circuits and the surfaces' budgets leave of a total."""
    if s.total_power_w is None:
        return stats
    budgets_w = stats.surfaces * s.surface_power_mw / 1000 * (s.surface_type == "active")
    fixed_w = _circuits_w(s, stats) + budgets_w / s.amplifier_efficiency
    if fixed_w >= s.total_power_w:
        raise InputError(
            f"total_power_w is {s.total_power_w:g}; expected more than the {fixed_w:.4g} W that "
            "the circuits and the surfaces take"
        )
    senders = stats.users if s.link == "uplink" else stats.aps
    each_mw = 1000 * (s.total_power_w - fixed_w) * s.amplifier_efficiency / senders
    scaled = copy.copy(stats)
    setattr(
        scaled, f"{s.link}_snr", each_mw / 10 ** (require_noise(stats, "total_power_w is set") / 10)
    )
    return scaled


def _circuits_w(s: System, stats: ChannelStatistics) -> float:
    return (
        stats.aps * (stats.antennas * s.antenna_w + s.ap_w)
        + stats.users * s.user_w
        + stats.surfaces * (s.surface_w + stats.elements * s.element_w)
    )
