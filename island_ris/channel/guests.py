"""Guests: what the surfaces hear beside the users, as more rows of the same statistics.

The moments know a sender only by its matrices, its pilot and its data power. So with W for the
covariance of the noise that enters a surface, in units of a receiver's:

    the noise in the pilots    a guest on each pilot, with the matrix W / E and no data
    the noise in the data      a guest on no pilot, with the matrix W / ρ and full power
    a probe                    a silent guest with the matrix I at one surface, which in the
                               downlink receives just what that surface sends out

No AP serves a guest, and it has no direct link and no line of sight.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from island_ris import limits
from island_ris.arrays import Array, ratio
from island_ris.channel.correlations import Correlations
from island_ris.channel.layout import identity
from island_ris.channel.links import DirectLinks, SurfaceLinks
from island_ris.channel.statistics import ChannelStatistics

NO_PILOT = -1


class Guest(NamedTuple):
    """Its matrix at surface s is `of_noise` · W + `white`_s · I."""

    pilot: int = NO_PILOT
    """Numbered from 0, in the order of the users' labels."""
    power: float = 0.0
    of_noise: float = 0.0
    white: Array | float = 0.0


def noise_guests(stats: ChannelStatistics) -> list[Guest]:
    """Return those that stand for noise at the surfaces. That of the data comes last."""
    energy, pilots = stats.pilot_snr * stats.pilot_length, len(np.unique(stats.pilot))
    on_pilots = [Guest(pilot, of_noise=1 / energy) for pilot in range(pilots)]
    return [*on_pilots, Guest(power=1.0, of_noise=1 / stats.uplink_snr)]


def with_surfaces(stats: ChannelStatistics, links: Sequence[SurfaceLinks]) -> ChannelStatistics:
    """Return a network with other links at its surfaces, and the same pilots and clusters."""
    changed = copy.copy(stats)
    changed.surface_links = tuple(links)
    return changed


def with_guests(
    stats: ChannelStatistics, guests: Sequence[Guest], amplifier_noise: float
) -> ChannelStatistics:
    """Return the statistics of all senders. W is the interference plus the amplifiers' noise."""
    if not guests:
        return stats

    def padded(array: Any, axis: int = 1) -> Any:
        if array is None:
            return None
        return np.pad(array, [(0, len(guests) * (at == axis)) for at in range(array.ndim)])

    of_noise = np.array([guest.of_noise for guest in guests])
    white = np.array([np.broadcast_to(guest.white, stats.surfaces) for guest in guests])
    surfaces = [
        replace(
            _joined(links, of_noise, white[:, s] + amplifier_noise * of_noise),
            user_los=padded(links.user_los, 0),
            behind=padded(links.behind, 0),
        )
        for s, links in enumerate(stats.surface_links)
    ]
    heard = with_surfaces(stats, surfaces)
    heard.users, heard.serving = stats.users + len(guests), padded(stats.serving)
    heard.pilot, heard.weights = padded(stats.pilot, 0), padded(stats.weights, 0)
    heard.beta = padded(stats.beta)
    heard.direct = DirectLinks(padded(stats.direct.correlation), padded(stats.direct.los))
    return heard


def _joined(links: SurfaceLinks, of_interference: Array, white: Array) -> SurfaceLinks:
    """Append the guests' matrices to the users'."""
    ap, user, noise = links.ap, links.user, links.noise
    if noise and noise.layout != user.layout:
        count = len(ap.gain) + len(user.gain) + len(white)
        limits.require_memory(80 * count * user.layout.elements**2, "this surface_noise")
        ap, user, noise = ap.densely(), user.densely(), noise.densely()
    strength, shape = (noise.gain * of_interference, noise.shapes) if noise else (0 * white, 0)
    gain = strength + white
    share = ratio(strength, gain)[:, None].round(15)  # so that like guests have the same bits
    shapes = (share * shape + (1 - share) * identity(user.layout)) * (gain > 0)[:, None]
    everyone = np.append(user.gain, gain), np.vstack([user.link_shapes(), shapes])
    return replace(links, ap=ap, user=Correlations(user.layout, *everyone, user.waves))
