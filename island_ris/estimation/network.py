"""Channel statistics in the units in which the closed form is simplest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from island_ris.arrays import Array, outer
from island_ris.channel.correlations import Correlations
from island_ris.channel.layout import DenseLayout
from island_ris.channel.links import SurfaceLinks
from island_ris.channel.senders import Senders
from island_ris.channel.statistics import ChannelStatistics
from island_ris.estimation.matrix import MatrixEstimator
from island_ris.estimation.protocol import Estimates, Estimator, by_ap
from island_ris.estimation.scalar import ScalarEstimator
from island_ris.estimation.served import Clusters
from island_ris.hardware.base import Hardware
from island_ris.moments.reflector import Reflector
from island_ris.precision import DOUBLE, Precision

_SINGLE_CONDITION = 5e4  # single precision errs by about 1e-9 of this, which a climb can bear


@dataclass(frozen=True)
class Network:
    """Statistics with every channel's power multiplied by the pilot energy E = p·τ_p.

    E then drops out of the closed form, and products of gains stay far from underflow in single
    precision. A path's gain at the antennas is moved into its R_j, so that every tr A_j is L.
    """

    stats: ChannelStatistics
    """With a row for each sender."""
    reflectors: tuple[Reflector, ...]
    """A network with no surface gets one dark element, so that no stage needs a special case."""
    senders: Senders
    noise: float
    """E / ρ, the noise during data."""

    @classmethod
    def of(cls, hardware: Hardware, data_snr: float | None = None) -> Self:
        """Rescale all that the hardware hears. ρ is `data_snr`, by default the uplink's."""
        stats, senders = hardware.heard, hardware.senders
        energy = stats.pilot_snr * stats.pilot_length
        faces = senders.before.swapaxes(0, 1) if stats.surfaces else np.ones((1, 1, stats.users))
        amplitudes = [*hardware.amplitudes, 1.0]  # the last serves only the dark element
        each = zip(_surfaces(stats), faces, amplitudes, strict=False)
        reflectors = tuple(_reflector(energy, senders, *surface) for surface in each)
        return cls(stats, reflectors, senders, energy / (data_snr or stats.uplink_snr))

    @property
    def energy(self) -> float:
        """E."""
        return self.stats.pilot_snr * self.stats.pilot_length

    @cached_property
    def serving(self) -> Array | None:
        """1 where an AP serves a user, (1, K, M), or None if all do. It widens no product."""
        serving = self.stats.serving
        return None if serving.all() else np.ascontiguousarray(serving.T[None], np.float32)

    @cached_property
    def direct_gain(self) -> Array:
        """The direct power gain to one antenna, (K, M)."""
        los = self.stats.direct.los
        los_gain = 0 if los is None else (abs(los) ** 2).mean(axis=2)
        return np.ascontiguousarray(self.energy * (self.stats.beta + los_gain).T)

    @cached_property
    def scalar(self) -> bool:
        """Whether each AP has one antenna, or several uncorrelated ones with no line of sight."""
        direct, surfaces = self.stats.direct, self.stats.surface_links
        parts = [direct.correlation, direct.los]
        parts += [part for s in surfaces for part in (s.antenna_correlation, s.ap_los)]
        return self.stats.antennas == 1 or all(part is None for part in parts)

    def estimator(
        self, precision: Precision, *, noisy: bool = True, all_links: bool = False
    ) -> Estimator:
        """Return what estimates the served links, at APs that are `noisy` if they get the data."""
        if not (self.scalar or precision.rough):
            precision = DOUBLE
        if (key := (precision, noisy, all_links)) not in self._estimators:
            made = self._estimator(precision, self.noise * noisy, all_links)
            if precision.rough and not self.scalar:
                either = _WhereSafe(
                    self, made, self.estimator(DOUBLE, noisy=noisy, all_links=all_links)
                )
                always = either.allows([each.largest_traces() for each in self.reflectors])
                made = made if always else either
            self._estimators[key] = made
        return self._estimators[key]

    @cached_property
    def _estimators(self) -> dict[tuple[Precision, bool, bool], Estimator]:
        return {}

    def _estimator(self, precision: Precision, noise: float, all_links: bool) -> Estimator:
        stats, los = self.stats, self.stats.direct.los
        rays = None if los is None else self.energy * outer(los)
        serving = (stats.serving | all_links) & (self.senders.piloted > 0)
        if self.scalar:
            squared = None if rays is None else precision(rays[..., 0, 0].real.T ** 2)
            gain, clusters = precision(self.direct_gain), Clusters(serving)
            return ScalarEstimator(gain, squared, stats.antennas, noise, self.senders, clusters)
        return MatrixEstimator(
            self.energy * stats.direct_correlation + (0 if rays is None else rays),
            rays,
            [antenna_shapes(each, stats.antennas) for each in _surfaces(stats)],
            noise=noise,
            senders=self.senders,
            serving=serving,
            precision=precision,
        )

    def fits_single_precision(self) -> bool:
        """Whether squares of the strongest gains, and their sums, stay well inside 1e±38.

        So must each user's own: a fair objective's gradient divides by its fourth power.
        """
        cascade = self.stats.elements * max(
            r.paths.gain.max() * r.amplitude**2 for r in self.reflectors
        )
        own = self.energy * (np.add(*self.stats.mean_gains()) * self.stats.serving).max(axis=0)
        strongest, weakest = max(cascade, self.direct_gain.max()), own[own > 0].min(initial=1)
        return bool(
            min(weakest, strongest) > 1e-7 and strongest < 1e12 and 1e-12 < self.noise < 1e12
        )


class _WhereSafe:
    """A `quick` estimator where single precision can invert each Ψ, and elsewhere a `safe` one."""

    def __init__(self, network: Network, quick: Estimator, safe: Estimator) -> None:
        stats, self._quick, self._safe = network.stats, quick, safe
        self._direct, self._members = network.direct_gain, stats.antennas * network.senders.members
        scattered = network.senders.psi_matrices(network.energy * stats.direct_correlation)
        self._most = _SINGLE_CONDITION * np.linalg.eigvalsh(scattered)[..., 0].T
        self.footprint = safe.footprint

    def allows(self, traces: Sequence[Array]) -> bool:
        """Whether these traces, (..., K, J), keep a bound on each condition number."""
        gains = sum((by_ap(each, self._direct.shape[1]) for each in traces), self._direct)
        return bool((self._members @ gains < self._most).all())

    def __call__(self, traces: Sequence[Array]) -> Estimates:
        return (self._quick if self.allows(traces) else self._safe)(traces)


def _surfaces(stats: ChannelStatistics) -> tuple[SurfaceLinks, ...]:
    sizes = stats.aps, stats.users
    dark = (Correlations(DenseLayout(1), np.zeros(size), np.ones((1, 1))) for size in sizes)
    return stats.surface_links or (SurfaceLinks(next(dark), next(dark)),)


def _reflector(
    energy: float, senders: Senders, links: SurfaceLinks, before: Array, amplitude: float
) -> Reflector:
    """Rescale one surface, so that its strongest user's matrix has a trace of about 1."""
    user, user_los, ap_los = links.user, links.user_los, links.ap_los
    los_gain = 0 if user_los is None else (abs(user_los) ** 2).sum(axis=1)
    traces = user.gain * user.layout.elements + los_gain
    scale = float(traces[: senders.users].max() or traces.max()) or 1.0
    gain = links.ap.gain * energy * scale
    if links.antenna_correlation is not None:
        gain = gain * np.einsum("mll->ml", links.antenna_correlation).real.mean(axis=1)
    if ap_los is not None:
        response = np.ones((1, 1)) if links.antenna_los is None else abs(links.antenna_los) ** 2
        ap_los = ap_los * np.sqrt(energy * scale * response.mean(axis=1, keepdims=True))
    return Reflector(
        replace(links.ap, gain=gain),
        replace(user, gain=user.gain / scale),
        ap_los,
        None if user_los is None else user_los / np.sqrt(scale),
        senders,
        before,
        float(amplitude),
        scale,
    )


def antenna_shapes(links: SurfaceLinks, antennas: int) -> list[Array]:
    """Return A_j with trace L, (M, L, L), for the scattered paths and any lines of sight."""
    square = (len(links.ap.gain), antennas, antennas)
    parts = [np.eye(antennas) if links.antenna_correlation is None else links.antenna_correlation]
    if links.ap_los is not None:
        parts.append(np.ones(square) if links.antenna_los is None else outer(links.antenna_los))
    parts = [np.broadcast_to(part, square) for part in parts]
    gains = (np.einsum("mll->m", part).real[:, None, None] / antennas for part in parts)
    return [part / np.where(gain > 0, gain, 1) for part, gain in zip(parts, gains, strict=True)]
