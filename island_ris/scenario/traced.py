"""The channels of a ray-traced site.

A link's strongest path is its line of sight. The others have independent phases, so that with
gains g_p and responses a_p they scatter with the correlation Σ_p g_p a_p a_pᴴ.
"""

from typing import Any, NamedTuple

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.channel.correlations import Correlations
from island_ris.channel.layout import PlanarLayout
from island_ris.scenario.scattering import curvature
from island_ris.scenario.scenario import Scenario

_STRAIGHT_DEG = 1.0  # from the line between its nodes, a path runs along it: tables round angles


class _Directions(NamedTuple):
    """The unit vectors of some paths in a node's own frame, each part (P,)."""

    ahead: Array
    across: Array
    up: Array

    @classmethod
    def of(cls, angles_deg: Array, facing_deg: float) -> "_Directions":
        azimuth, elevation = np.radians(angles_deg[:, 0] - facing_deg), np.radians(angles_deg[:, 1])
        level = np.cos(elevation)
        return cls(level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation))

    def lead_to(self, offset: Array) -> Array:
        """Tell which point straight at a place."""
        least = np.cos(np.radians(_STRAIGHT_DEG)) * np.linalg.norm(offset)
        return np.asarray(offset @ np.array(self) > least)


def traced_direct(s: Scenario, users: Array) -> dict[str, Any]:
    """Return the keywords of the direct links, for the users at these places in the table."""
    los = np.zeros((s.aps, s.users, s.antennas), complex)
    correlation = np.zeros((*los.shape, s.antennas), complex)
    site = s.site
    for m, k in np.ndindex(s.aps, s.users):
        gains, angles = site.between("user-ap", int(users[k]), m)
        if gains.any():
            a = _at_antennas(s, m, angles[:, 1])
            top, scattered = _strongest(gains)
            los[m, k], correlation[m, k] = np.sqrt(gains[top]) * a[top], _mean_outer(a, scattered)
    return {"direct_los": los, "direct_correlation": correlation}


def traced_surface(s: Scenario, users: Array, number: int) -> dict[str, Any]:
    """Return the keywords of one surface. Its hops are listed with the APs first."""
    site, layout, hops = s.site, s.layout, s.aps + s.users
    facing_deg = site.nodes["surface"].facing_deg[number]
    rays, entries = np.zeros((hops, s.elements), complex), np.zeros((hops, 2 * s.elements), complex)
    antenna_los = np.ones((s.aps, s.antennas), complex)
    antenna_correlation = np.tile(np.eye(s.antennas, dtype=complex), (s.aps, 1, 1))
    behind, waves = np.zeros(s.users, bool), np.zeros(hops, int)
    x, y, z = (
        np.vstack([site.nodes["ap"].position, site.nodes["user"].position[users]])
        - site.nodes["surface"].position[number]
    ).T
    turned = (x + 1j * y) * np.exp(-1j * np.radians(facing_deg))
    offsets = np.column_stack([turned.real, turned.imag, z])
    row, column = np.divmod(np.arange(s.elements), layout.columns)
    step = 2 * np.pi * s.spacing_wavelengths

    for hop in range(hops):
        if to_ap := hop < s.aps:
            gains, angles = site.between("surface-ap", number, hop)
        else:
            gains, angles = site.between("user-surface", users[hop - s.aps], number)
        toward = _Directions.of(angles[:, 0 if to_ap else 1], facing_deg)
        # An element has the gain of its area, 4πd² cos(incidence), and a hop has only one face.
        cosine = toward.ahead
        if s.two_sided and not to_ap and gains @ cosine < 0:  # more comes from behind
            behind[hop - s.aps], cosine = True, -cosine
        gains = gains * 4 * np.pi * s.spacing_wavelengths**2 * cosine.clip(min=0)
        if not gains.any():
            continue
        top, scattered = _strongest(gains)
        path = column * toward.across[top] + row * toward.up[top]
        rays[hop] = np.sqrt(gains[top]) * np.exp(1j * step * path)
        if s.spherical and toward.lead_to(offsets[hop])[top]:
            rays[hop] *= curvature(s, offsets[hop, None])[0]
        entries[hop], waves[hop] = _by_lag(layout, step, toward, scattered), (scattered > 0).sum()
        if to_ap and s.antennas > 1:
            a = _at_antennas(s, hop, angles[:, 1])
            antenna_los[hop] = a[top]
            if scattered.any():
                antenna_correlation[hop] = _mean_outer(a, scattered / scattered.sum())

    gain = entries[:, 0].real.copy()
    shapes, (of_aps, of_users) = ratio(entries, gain[:, None]), np.split(waves, [s.aps])
    # As in `generate`, h̄ and R_m take the conjugate of the surface's response.
    return {
        "ap_correlation": Correlations(
            layout, gain[: s.aps], shapes[: s.aps].conj(), int(of_aps.sum())
        ),
        "user_correlation": Correlations(
            layout, gain[s.aps :], shapes[s.aps :], int(of_users.sum())
        ),
        "ap_los": rays[: s.aps].conj(),
        "user_los": rays[s.aps :],
        "antenna_los": antenna_los,
        "antenna_correlation": antenna_correlation,
        "behind": behind,
    }


def _strongest(gains: Array) -> tuple[int, Array]:
    """Return which path is the strongest, and the gains without it."""
    top = int(gains.argmax())
    return top, np.where(np.arange(len(gains)) == top, 0, gains)


def _at_antennas(s: Scenario, ap: int, angles_deg: Array) -> Array:
    """Return the response to each path of an AP's line, which lies across its facing, (P, L)."""
    across = _Directions.of(angles_deg, s.site.nodes["ap"].facing_deg[ap]).across
    step = 2 * np.pi * s.antenna_spacing_wavelengths
    response: Array = np.exp(1j * step * np.outer(across, np.arange(s.antennas)))
    return response


def _mean_outer(responses: Array, gains: Array) -> Array:
    """Return Σ_p g_p a_p a_pᴴ."""
    matrix: Array = (responses.T * gains) @ responses.conj()
    return matrix


def _by_lag(layout: PlanarLayout, step: float, toward: _Directions, gains: Array) -> Array:
    """Return that sum on a surface, lag by lag: Σ_p g_p exp(j·step·(row·up + column·across))."""
    row, column = layout.lags
    over_rows = np.exp(1j * step * np.outer(row, toward.up))
    over_columns = np.exp(1j * step * np.outer(toward.across, column))
    entries: Array = ((over_rows * gains) @ over_columns).ravel()
    return entries
