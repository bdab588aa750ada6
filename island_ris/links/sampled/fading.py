"""Draws of the fading and of the pilots' noise. None depends on the phases: u = g + Σ_s HᴴΦz.

They are made in single precision, and used in double, so that u is smooth in the phases.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from island_ris import limits
from island_ris.arrays import Array, adjoint, stream
from island_ris.channel.correlations import Correlations
from island_ris.channel.layout import Layout, PlanarLayout
from island_ris.channel.links import SurfaceLinks
from island_ris.estimation.network import Network
from island_ris.precision import SINGLE

SHARING = 8
"""So many draws share the scattered part of H, which has twenty times the numbers of all else.
Each draw still has the true distribution, and batches share nothing, so errors stay honest."""
_UNDRAWN = 1e-6  # the share of a matrix's power that its root may leave out: far below any error
_BY_COLUMNS_FROM = 256  # elements, past which a whole matrix costs more than some of its columns


class Rays(NamedTuple):
    """The lines of sight from the surfaces to the APs."""

    elements: Array
    """h̄ᴴ, (S, M, N)."""
    antennas: Array
    """ā, (M, L, S)."""


@dataclass(frozen=True)
class Draws:
    """D coherence intervals."""

    direct: Array
    """g, (M, L, D, K)."""
    noise: Array
    """On each pilot, (M, P, L, D)."""
    incident: Array
    """z, (S·N, D, K)."""
    scattered: Array
    """The scattered part of Hᴴ for each group of draws, (groups, M·L, S·N)."""
    rays: Rays | None
    turns: Array
    """The phases of those rays, (S, M, D, 1)."""

    def channels(self, v: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Return u of eq. (1) for each sender's v, (S·N, K), and the pullback to v."""
        if not len(v):
            return self.direct, lambda d_u: v
        (aps, antennas, draws, users), surfaces = self.direct.shape, len(self.turns)
        groups = [slice(at * users, (at + SHARING) * users) for at in range(0, draws, SHARING)]
        reflected = (v[:, None] * self.incident).reshape(len(v), -1)  # Φz
        u = np.empty((aps * antennas, draws * users), complex)
        for h, group in zip(self.scattered, groups, strict=True):
            np.matmul(h, reflected[:, group], out=u[:, group])
        u = u.reshape(self.direct.shape)
        u += self.direct
        if rays := self.rays:
            arrived = rays.elements @ reflected.reshape(surfaces, -1, draws * users)
            arrived = (arrived.reshape(surfaces, aps, draws, users) * self.turns).swapaxes(0, 1)
            u += (rays.antennas @ arrived.reshape(aps, surfaces, -1)).reshape(u.shape)

        def pullback(d_u: Array) -> Array:
            # Carried as conjugates, so that the large matrices need only be transposed.
            back, d_reflected = d_u.conj().reshape(aps * antennas, -1), np.empty_like(reflected)
            for h, group in zip(self.scattered, groups, strict=True):
                np.matmul(h.T, back[:, group], out=d_reflected[:, group])
            if rays:
                d_arrived = rays.antennas.mT @ back.reshape(aps, antennas, -1)
                d_arrived = d_arrived.reshape(aps, surfaces, draws, -1).swapaxes(0, 1) * self.turns
                d_arrived = d_arrived.reshape(surfaces, aps, -1)
                d_reflected += (rays.elements.mT @ d_arrived).reshape(reflected.shape)
            d_v: Array = (d_reflected.reshape(self.incident.shape) * self.incident).sum(axis=1)
            return d_v.conj()

        return u, pullback


class _Roots(NamedTuple):
    """One surface's matrices, each as an X whose X Xᴴ it is."""

    aps: Array
    """Xᴴ of each R_m, or of the one that they share, (M, rank, N)."""
    antennas: Array
    """X of each A_m, with R_m's gain, (M, L, L)."""
    users: Array
    """X of each R̃_k, with its gain, and before it the line of sight, (K, N, 1 + rank)."""


class Sampler:
    """Draws blocks for one network. A network without its surfaces gets the same direct links."""

    def __init__(self, network: Network) -> None:
        stats, amplitude = network.stats, np.sqrt(network.energy)
        self._stats, self._pilots = stats, len(network.senders.members)
        self._direct = amplitude * _root(stats.direct_correlation)
        if stats.direct.los is not None:
            ray = amplitude * stats.direct.los[..., None]
            self._direct = np.concatenate([ray, self._direct], axis=3)
        self._direct = SINGLE(self._direct)
        self._surfaces = [_roots(links, amplitude, stats.antennas) for links in stats.surface_links]
        self._rays = None
        if any(links.ap_los is not None for links in stats.surface_links):
            shape = stats.surfaces, stats.aps, -1
            antennas = amplitude * stats.antenna_los.reshape(shape).transpose(1, 2, 0)
            self._rays = Rays(stats.ap_los.reshape(shape).conj(), np.ascontiguousarray(antennas))

    def __call__(self, rng: np.random.Generator, draws: int) -> Draws:
        """Draw a block."""
        s, groups = self._stats, -(-draws // SHARING)
        aps, users, antennas, columns = self._direct.shape
        white = _gaussian(rng, aps, users, columns, draws)
        if columns > antennas:
            white[:, :, 0] = _turns(rng, aps, users, draws)
        direct = np.ascontiguousarray((self._direct @ white).transpose(0, 2, 3, 1), complex)
        noise = _gaussian(rng, aps, self._pilots, antennas, draws)

        incident = np.empty((s.surfaces, s.elements, draws, users), complex)
        scattered = np.empty((groups, aps, antennas, s.surfaces, s.elements), complex)
        for number, roots in enumerate(self._surfaces):
            white = _gaussian(rng, users, roots.users.shape[2], draws)
            white[:, 0] = _turns(rng, users, draws)
            incident[number] = (roots.users @ white).transpose(1, 2, 0)
            white = roots.antennas @ _gaussian(rng, aps, antennas, groups * roots.aps.shape[1])
            rows = white.reshape(aps, antennas * groups, -1) @ roots.aps
            scattered[..., number, :] = np.moveaxis(rows.reshape(aps, antennas, groups, -1), 2, 0)
        size = s.surfaces * s.elements
        return Draws(
            direct,
            noise,
            incident.reshape(size, draws, users),
            scattered.reshape(groups, aps * antennas, size),
            self._rays,
            _turns(rng, s.surfaces, aps, draws, 1),
        )


def _turns(rng: np.random.Generator, *shape: int) -> Array:
    """Return e^{jφ} for uniform φ."""
    angles, turns = rng.random(shape, np.float32), np.empty(shape, np.complex64)
    angles *= 2 * np.pi
    turns.real, turns.imag = np.cos(angles), np.sin(angles)
    return turns


def _gaussian(rng: np.random.Generator, *shape: int) -> Array:
    """Return CN(0, 1) numbers by Box and Muller's method, twice as fast as `standard_normal`."""
    numbers = _turns(rng, *shape)
    numbers *= np.sqrt(-np.log(1 - rng.random(shape, np.float32)))
    return numbers


def _root(matrices: Array) -> Array:
    """Return the Hermitian root. Any other could change wholly with a matrix's last bits."""
    values, vectors = np.linalg.eigh(matrices)
    roots: Array = vectors * np.sqrt(values.clip(min=0))[..., None, :] @ adjoint(vectors)
    return roots


def _thin_roots(side: Correlations) -> Array:
    """Return an X for each shape, (shapes, N, rank), from Cholesky's method with pivots.

    An array's symmetries make pivots tie. A slight, fixed tilt decides, where rounding would.
    """
    found, elements = [], side.layout.elements
    tilt = stream(0, "pivots").uniform(1, 1.1, (elements, 1))
    few = side.waves is not None and elements > _BY_COLUMNS_FROM
    for shape in side.shapes:
        root = (_by_columns if few else _of_matrix)(side.layout, shape, tilt)
        found.append(SINGLE(root / tilt))
        rank = root.shape[1]
        if len(found) == 1:
            limits.require_memory(40 * len(side.shapes) * elements * rank, "sampling the channels")
    rank = max(1, *(each.shape[1] for each in found))
    return np.array([np.pad(each, [(0, 0), (0, rank - each.shape[1])]) for each in found])


def _of_matrix(layout: Layout, shape: Array, tilt: Array) -> Array:
    from scipy.linalg.lapack import zpstrf

    limits.require_memory(48 * layout.elements**2, "sampling the channels")
    lower, order, rank, _ = zpstrf(tilt * layout.expand(shape) * tilt.T, tol=_UNDRAWN, lower=True)
    root: Array = np.tril(lower[:, :rank])[np.argsort(order)]
    return root


def _by_columns(layout: Layout, shape: Array, tilt: Array) -> Array:
    """Take the same steps for a matrix of a few waves, and read only their pivots' columns."""
    assert isinstance(layout, PlanarLayout)
    lags, left = layout.by_lag(shape), tilt[:, 0] ** 2 * shape[0].real
    root = np.zeros((layout.elements, 0), complex)
    while left[pivot := int(left.argmax())] > _UNDRAWN:
        top, first = np.subtract(
            [layout.rows - 1, layout.columns - 1], divmod(pivot, layout.columns)
        )
        column = lags[top : top + layout.rows, first : first + layout.columns].ravel()
        column = (tilt[:, 0] * column * tilt[pivot] - root @ root[pivot].conj()) / left[
            pivot
        ] ** 0.5
        root, left = np.column_stack([root, column]), left - abs(column) ** 2
    return root


def _roots(links: SurfaceLinks, amplitude: float, antennas: int) -> _Roots:
    shapes = links.antenna_correlation
    shapes = np.eye(antennas, dtype=complex) if shapes is None else _root(shapes)
    users = np.sqrt(links.user.gain)[:, None, None] * _thin_roots(links.user)
    ray = np.zeros(users.shape[:2]) if links.user_los is None else links.user_los
    return _Roots(
        SINGLE(_thin_roots(links.ap).conj().mT),
        SINGLE(amplitude * np.sqrt(links.ap.gain)[:, None, None] * shapes),
        SINGLE(np.concatenate([ray[..., None], users], axis=2)),
    )
