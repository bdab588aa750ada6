"""Draws of every fading channel of a realization, for the simulation."""

import numpy as np

from island_ris.arrays import Array, adjoint, blocks, ratio
from island_ris.channel.correlations import Correlations
from island_ris.channel.links import SurfaceLinks
from island_ris.channel.statistics import ChannelStatistics

APS_AT_ONCE = 32  # whose N × L channels are drawn together: more saves calls, and costs memory
DATA_SYMBOLS = 2  # of noise in each interval, beside the pilots': more hardly lower the error


def gaussian(rng: np.random.Generator, *shape: int) -> Array:
    """Return CN(0, 1) numbers in single precision, whose rounding is far below sampling errors."""
    parts: Array = rng.standard_normal((*shape, 2), np.float32)
    parts *= 0.5**0.5
    return parts.view(np.complex64)[..., 0]


def _turns(rng: np.random.Generator, *shape: int) -> Array:
    """Return the uniform phases of lines of sight."""
    turns: Array = np.exp(2j * np.pi * rng.random(shape))
    return turns


def _outer(vectors: Array) -> Array:
    products: Array = vectors[..., :, None] * vectors[..., None, :].conj()
    return products


def _root(matrices: Array) -> Array:
    """Return an X for each matrix, with X Xᴴ that matrix."""
    values, vectors = np.linalg.eigh(matrices)
    roots: Array = vectors * np.sqrt(values.clip(min=0))[..., None, :]
    return roots


def _thin_roots(side: Correlations) -> list[Array]:
    """Return a thin X for each link, with X Xᴴ its matrix without its gain."""
    roots = []
    for shape in side.shapes:
        values, vectors = np.linalg.eigh(side.layout.expand(shape))
        kept = values > 1e-9 * values[-1]
        roots.append((vectors[:, kept] * np.sqrt(values[kept])).astype(np.complex64))
    return [roots[i % len(roots)][:, : None if gain else 0] for i, gain in enumerate(side.gain)]


class Fading:
    """The channels u_mk, directly and through all surfaces, under the coefficients v.

    Noise that enters a surface is new in each symbol, and reaches all APs through the same H as the
    users do. So after the K channels come what the APs hear of it in so many `symbols`.
    """

    def __init__(self, stats: ChannelStatistics, v: Array, amplifier_noise: float = 0.0) -> None:
        noisy = amplifier_noise or any(links.noise for links in stats.surface_links)
        self._stats, self.symbols = stats, len(set(stats.pilot)) + DATA_SYMBOLS if noisy else 0
        self._direct = _root(stats.direct_correlation)
        faces = v if v.ndim == 2 and len(v) == 2 else np.array([v, 0 * v])
        by_surface = faces.reshape(2, stats.surfaces, stats.elements).swapaxes(0, 1)
        self._cascades = [
            _Cascade(links, own, stats.antennas, amplifier_noise, self.symbols)
            for links, own in zip(stats.surface_links, by_surface, strict=True)
        ]

    def covariance(self) -> Array:
        """Return E[u uᴴ], (M, K + symbols, L, L)."""
        direct = self._stats.direct_correlation + _outer(self._stats.direct_los)
        return sum((cascade.covariance() for cascade in self._cascades), self._widened(direct))

    def draw(self, rng: np.random.Generator, draws: int) -> tuple[Array, Array]:
        """Return the channels of `draws` coherence intervals, (M, K + symbols, L, draws).

        Beside them is the noise that the surfaces pass on to each user, (draws, K, symbols).
        """
        aps, users, antennas, _ = self._direct.shape
        channels: Array = self._direct @ gaussian(rng, aps, users, antennas, draws)
        if (los := self._stats.direct.los) is not None:
            channels += los[..., None] * _turns(rng, aps, users, 1, draws)
        channels, passed_on = (
            self._widened(channels),
            np.zeros((draws, users, self.symbols), complex),
        )
        for cascade in self._cascades:
            at_aps, at_users = cascade.draw(rng, draws)
            channels += at_aps.transpose(0, 3, 1, 2)
            passed_on += at_users
        return channels, passed_on

    def _widened(self, direct: Array) -> Array:
        return np.pad(direct, [(0, 0), (0, self.symbols), (0, 0), (0, 0)])


class _Cascade:
    """HᴴΦz for one surface. Gains stay outside the products that are in single precision."""

    def __init__(
        self, links: SurfaceLinks, v: Array, antennas: int, white: float, symbols: int
    ) -> None:
        aps, users = len(links.ap.gain), len(links.user.gain)
        self._aps = [adjoint(root) for root in _thin_roots(links.ap)]
        matrices = links.antenna_correlation
        roots = np.eye(antennas) if matrices is None else _root(matrices)
        self._antennas = np.sqrt(links.ap.gain)[:, None, None] * roots
        self._ap_los = None if links.ap_los is None else links.ap_los.conj()
        self._response = (
            np.ones((aps, antennas)) if links.antenna_los is None else links.antenna_los
        )

        # Φz is its columns times a uniform phase for the first, and Gaussians for the others.
        rays = np.zeros((users, v.shape[1])) if links.user_los is None else links.user_los
        seen = v[np.zeros(users, int) if links.behind is None else links.behind.astype(int)]
        each = zip(seen, rays, links.user.gain, _thin_roots(links.user), strict=True)
        columns = [
            own[:, None] * np.column_stack([ray, np.sqrt(gain) * root])
            for own, ray, gain, root in each
        ]
        self._front, self._symbols, self._noise = v[0], symbols, np.zeros((v.shape[1], 0))
        if symbols:
            outside = links.noise.dense()[0] if links.noise else 0
            self._noise = _root(outside + white * np.eye(v.shape[1]))
        columns += [v[0, :, None] * self._noise] * symbols
        self._scale = np.array([np.linalg.norm(each) for each in columns])
        self._users = [ratio(each, size) for each, size in zip(columns, self._scale, strict=True)]

    def covariance(self) -> Array:
        """Return E[u uᴴ] of the cascade, (M, K, L, L)."""
        columns = np.hstack(self._users)
        starts = np.cumsum([0] + [user.shape[1] for user in self._users[:-1]])

        def powers(rows: Array) -> Array:
            sums: Array = np.add.reduceat(abs(rows @ columns) ** 2, starts, axis=1) * self._scale**2
            return sums

        scattered = np.array([powers(rows).sum(axis=0) for rows in self._aps])
        total: Array = (
            scattered[..., None, None] * (self._antennas @ adjoint(self._antennas))[:, None]
        )
        if self._ap_los is not None:
            total = total + powers(self._ap_los)[..., None, None] * _outer(self._response)[:, None]
        return total

    def draw(self, rng: np.random.Generator, draws: int) -> tuple[Array, Array]:
        """Return the cascade, (M, L, draws, K + symbols), and the noise at the users."""
        (aps, antennas), elements = self._response.shape, len(self._users[0])
        reflected = np.empty((draws, elements, len(self._users)), np.complex64)
        users = len(self._users) - self._symbols
        for k, columns in enumerate(self._users[:users]):
            fading = np.hstack([_turns(rng, draws, 1), gaussian(rng, draws, columns.shape[1] - 1)])
            reflected[..., k] = fading @ columns.T
        noise = self._noise @ gaussian(rng, draws, self._noise.shape[1], self._symbols)
        reflected[..., users:] = ratio(self._front[:, None] * noise, self._scale[users:])
        passed_on = (reflected[..., :users] * self._scale[:users]).mT @ noise  # by reciprocity

        white = np.empty((aps, antennas, draws, len(self._users)), complex)
        for part in blocks(aps, APS_AT_ONCE):
            rows = np.empty((draws, len(self._aps[part]), antennas, elements), np.complex64)
            for m, root in enumerate(self._aps[part]):
                fading = gaussian(rng, draws * antennas, len(root))
                rows[:, m] = (fading @ root).reshape(draws, antennas, elements)
            received = rows.reshape(draws, -1, elements) @ reflected
            white[part] = received.reshape(*rows.shape[:3], -1).transpose(1, 2, 0, 3)
        cascade = (self._antennas @ white.reshape(aps, antennas, -1)).reshape(white.shape)
        if self._ap_los is not None:
            rays = np.tensordot(self._ap_los, reflected, (1, 1)) * _turns(rng, aps, draws, 1)
            cascade = cascade + self._response[..., None, None] * rays[:, None]
        return cascade * self._scale, passed_on
