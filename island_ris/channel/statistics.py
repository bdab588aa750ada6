"""Everything that the throughput depends on, apart from the phases."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from island_ris import limits
from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.channel.assembly import OF_A_SURFACE, OF_SURFACES, PER_LINK, SHARED, assemble
from island_ris.channel.clusters import CLUSTERINGS, dynamic_clusters
from island_ris.channel.correlations import Correlations
from island_ris.channel.links import SurfaceLinks, default_part
from island_ris.channel.pilots import ASSIGNMENTS, greedy_pilots, master_pilots
from island_ris.channel.readings import ORDERS, in_doubt
from island_ris.errors import InputError, digits

SCALARS = ("pilot_snr", "uplink_snr", "pilot_length", "coherence_length", "bandwidth_mhz")
REQUIRED = ("beta", "pilot", *SCALARS)
"""What every instance has. `direct_correlation` and `pilot_assignment` may give the first two."""
WORDS = ("pilot_assignment", "clustering", "axis_order")
_OPTIONAL = ("downlink_snr", "noise_dbm", "weights")
VARIABLES = (*ORDERS, "antennas", "pilot", *SCALARS, *_OPTIONAL, *WORDS)

__all__ = ["PER_LINK", "SHARED", "ChannelStatistics"]

Sides = ArrayLike | Correlations | Sequence[Correlations]


class ChannelStatistics:
    """One realization: M access points (APs) of L antennas, K users, S surfaces of N elements.

    Give either `ap_correlation` and `user_correlation`, or `correlation`, `ap_gain` and
    `user_gain`. With none of them the network has no surface, and S = N = 0.
    The axis S may be left out when S = 1, and the properties then leave it out too.
    Arrays may also be in MATLAB's order, such as N×N×M×S. Treat an instance as read-only.

    Args:
        beta: Power gains of the direct links' scattered part, linear, (M, K). 0 is none.
        antennas: L, uncorrelated, beside `beta`; 1 by default.
        direct_correlation: D_mk with their gains, (M, K, L, L), in place of `beta`.
        direct_los: The direct lines of sight ḡ_mk, (M, K, L); 0 by default.
        pilot: Each user's pilot label, (K,). Users with equal labels share a pilot.
        pilot_assignment: "greedy" or "master", in place of `pilot`, assigns the pilots.
        serving: 1 where AP m serves user k, and 0 elsewhere, (M, K); all 1 by default.
        clustering: "dynamic", in place of `serving`, chooses it from the statistics; or "all".
        pilot_snr: p, pilot power over noise power, linear.
        uplink_snr: ρ, data power over noise power, linear.
        downlink_snr: ρ_d, an AP's whole power over a user's noise power, linear. Only the
            downlink needs it.
        noise_dbm: A receiver's noise power, which turns the SNRs into watts. Only active surfaces
            and the power consumed need it.
        pilot_length: τ_p, in symbols.
        coherence_length: τ_c, in symbols.
        bandwidth_mhz: B.
        ap_correlation: R_ms with their gains, (S, M, N, N).
        user_correlation: R̃_sk with their gains, (S, K, N, N).
        correlation: One matrix for all links, (N, N), or one for each surface, (S, N, N).
        ap_gain: Its factor for each AP, (S, M).
        user_gain: Its factor for each user, (S, K).
        antenna_correlation: A_ms, (S, M, L, L); the identity by default.
        ap_los: h̄_ms of the line of sight h̄āᴴ from a surface to an AP, (S, M, N); 0 by default.
        antenna_los: Its ā_ms, (S, M, L); 1 by default.
        user_los: The line of sight z̄_sk from a user to a surface, (S, K, N); 0 by default.
        surface_noise: The covariance of the interference at the elements over a receiver's noise
            power, (N, N) or (S, N, N); 0 by default.
        behind: 1 where a user is behind a surface, (S, K). Only a STAR surface serves it there.
        weights: w_k, (K,); 1 by default.
        axis_order: "numpy" or "matlab", needed only where the arrays fit both.

    Raises:
        InputError: If a value does not fit the model.

    Examples:
        >>> import numpy as np, island_ris
        >>> budget = {"pilot_snr": 1e11, "uplink_snr": 1e11, "bandwidth_mhz": 20}
        >>> frame = {"pilot": [0, 1, 0], "pilot_length": 2, "coherence_length": 200}
        >>> hops = {"correlation": np.eye(16), "ap_gain": [1e-7] * 8, "user_gain": [1e-7] * 3}
        >>> island_ris.ChannelStatistics(beta=np.full((8, 3), 1e-12), **budget, **frame, **hops)
        <ChannelStatistics: 8 APs, 3 users, 16 elements>
    """

    def __init__(
        self,
        *,
        beta: ArrayLike | None = None,
        antennas: ArrayLike | None = None,
        direct_correlation: ArrayLike | None = None,
        direct_los: ArrayLike | None = None,
        pilot: ArrayLike | None = None,
        pilot_assignment: str | None = None,
        serving: ArrayLike | None = None,
        clustering: str | None = None,
        pilot_snr: ArrayLike,
        uplink_snr: ArrayLike,
        downlink_snr: ArrayLike | None = None,
        noise_dbm: ArrayLike | None = None,
        pilot_length: ArrayLike,
        coherence_length: ArrayLike,
        bandwidth_mhz: ArrayLike,
        ap_correlation: Sides | None = None,
        user_correlation: Sides | None = None,
        correlation: ArrayLike | None = None,
        ap_gain: ArrayLike | None = None,
        user_gain: ArrayLike | None = None,
        antenna_correlation: ArrayLike | None = None,
        ap_los: ArrayLike | None = None,
        antenna_los: ArrayLike | None = None,
        user_los: ArrayLike | None = None,
        surface_noise: Sides | None = None,
        behind: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        axis_order: str | None = None,
    ) -> None:
        given = {name: value for name, value in locals().items() if value is not None}
        self.pilot_snr = checks.positive("pilot_snr", pilot_snr)
        self.uplink_snr = checks.positive("uplink_snr", uplink_snr)
        self.downlink_snr = (
            None if downlink_snr is None else checks.positive("downlink_snr", downlink_snr)
        )
        self.noise_dbm = None if noise_dbm is None else checks.dbm("noise_dbm", noise_dbm)
        self.bandwidth_mhz = checks.positive("bandwidth_mhz", bandwidth_mhz)
        self.pilot_length = checks.count("pilot_length", pilot_length)
        self.coherence_length = checks.count("coherence_length", coherence_length)
        require_data_symbols(self.pilot_length, self.coherence_length)
        checks.either("pilot", "pilot_assignment", given)
        checks.not_both("serving", "clustering", given)
        labels = None if pilot is None else _labels(pilot, self.pilot_length)

        network = assemble(given, None if labels is None else len(labels))
        self.beta, self.antennas, self.direct = network.beta, network.antennas, network.direct
        self.surface_links = network.surfaces
        self.aps, self.users = map(int, self.beta.shape)
        self.surfaces = len(self.surface_links)
        self.elements = self.ap_side.layout.elements if self.surfaces else 0
        self.weights = _weights(weights, self.users)
        self.pilot = self._assigned(pilot_assignment) if labels is None else labels
        self.serving = self._clustered(clustering) if network.serving is None else network.serving

    @property
    def ap_side(self) -> Correlations:
        """The first surface's R_m, as they are stored."""
        return self._first_surface().ap

    @property
    def user_side(self) -> Correlations:
        """The first surface's R̃_k, as they are stored."""
        return self._first_surface().user

    @property
    def direct_correlation(self) -> Array:
        """D_mk, (M, K, L, L). Like the other dense arrays, it is built on each access."""
        if self.direct.correlation is not None:
            return self.direct.correlation.copy()
        return self.beta[..., None, None] * np.eye(self.antennas, dtype=complex)

    @property
    def direct_los(self) -> Array:
        """ḡ_mk, (M, K, L)."""
        if self.direct.los is not None:
            return self.direct.los.copy()
        return np.zeros((self.aps, self.users, self.antennas), complex)

    @property
    def ap_correlation(self) -> Array:
        """R_ms, (S, M, N, N)."""
        return _stacked([links.ap.dense() for links in self.surface_links], (self.aps, 0, 0))

    @property
    def user_correlation(self) -> Array:
        """R̃_sk, (S, K, N, N)."""
        return _stacked([links.user.dense() for links in self.surface_links], (self.users, 0, 0))

    @property
    def antenna_correlation(self) -> Array:
        """A_ms, (S, M, L, L)."""
        return self._part("antenna_correlation", self.aps, self.antennas)

    @property
    def ap_los(self) -> Array:
        """h̄_ms, (S, M, N)."""
        return self._part("ap_los", self.aps, self.elements)

    @property
    def antenna_los(self) -> Array:
        """ā_ms, (S, M, L)."""
        return self._part("antenna_los", self.aps, self.antennas)

    @property
    def user_los(self) -> Array:
        """z̄_sk, (S, K, N)."""
        return self._part("user_los", self.users, self.elements)

    @property
    def surface_noise(self) -> Array:
        """The interference at the elements, (S, N, N)."""
        return _stacked([noise.dense()[0] for noise in self._noises()], (0, 0))

    @property
    def behind(self) -> Array:
        """Whether each user is behind each surface, (S, K)."""
        front = np.zeros(self.users, bool)
        rows = [front | (False if s.behind is None else s.behind) for s in self.surface_links]
        return _stacked(rows) if rows else np.zeros((0, self.users), bool)

    @property
    def data_bandwidth_mhz(self) -> float:
        """B (1 − τ_p/τ_c): the part of the bandwidth that the pilots leave."""
        return self.bandwidth_mhz * (1 - self.pilot_length / self.coherence_length)

    def mean_gains(self) -> tuple[Array, Array]:
        """Return the power gains to one antenna, (M, K): direct, and through random phases."""
        los = 0 if self.direct.los is None else (abs(self.direct.los) ** 2).mean(axis=2)
        cascades = sum((links.mean_gains() for links in self.surface_links), 0 * self.beta)
        return self.beta + los, cascades

    def without_surfaces(self) -> "ChannelStatistics":
        """Return the network with its direct links alone, and the same pilots and clusters."""
        variables = self.variables(compact=True)
        return ChannelStatistics(**{n: v for n, v in variables.items() if n not in OF_SURFACES})

    def variables(self, *, compact: bool = False) -> dict[str, Any]:
        """Return the keywords that rebuild these statistics, without those at their defaults.

        With `compact`, the surfaces' matrices stay as they are stored, and are no arrays.
        """
        surfaces = self.surface_links
        wanted = {
            "beta": self.direct.correlation is None,
            "antennas": self.direct.correlation is None and self.antennas > 1,
            "direct_correlation": self.direct.correlation is not None,
            "direct_los": self.direct.los is not None,
            "downlink_snr": self.downlink_snr is not None,
            "noise_dbm": self.noise_dbm is not None,
            "surface_noise": not compact and any(s.noise for s in surfaces),
            "serving": not self.serving.all(),
            "weights": (self.weights != 1).any(),
        } | {name: any(getattr(s, name) is not None for s in surfaces) for name in OF_A_SURFACE}
        names = ["pilot", *SCALARS, *(name for name in wanted if wanted[name])]
        variables = {name: getattr(self, name) for name in names}
        if not surfaces:
            return variables | ({"axis_order": "numpy"} if in_doubt(variables) else {})
        if compact:
            sides = [s.ap for s in surfaces], [s.user for s in surfaces]
            variables |= {"surface_noise": self._noises()} if any(s.noise for s in surfaces) else {}
            return variables | dict(zip(PER_LINK, sides, strict=True)) | {"axis_order": "numpy"}
        if all(s.ap.shared and np.array_equal(s.ap.shapes, s.user.shapes) for s in surfaces):
            variables |= {
                "correlation": _stacked([s.ap.layout.expand(s.ap.shapes[0]) for s in surfaces]),
                "ap_gain": _stacked([s.ap.gain for s in surfaces]),
                "user_gain": _stacked([s.user.gain for s in surfaces]),
            }
        else:
            links = self.surfaces * (self.aps + self.users)
            limits.require_memory(32 * links * self.elements**2, "the dense matrices")
            variables |= {name: getattr(self, name) for name in PER_LINK}
        return variables | ({"axis_order": "numpy"} if in_doubt(variables) else {})

    def describe(self) -> str:
        """Return the sizes in words."""
        antennas = f" of {self.antennas} antennas" * (self.antennas > 1)
        surfaces = f"{self.surfaces} surfaces of " * (self.surfaces > 1)
        elements = f"{surfaces}{self.elements} elements" if self.surfaces else "no surface"
        return f"{self.aps} APs{antennas}, {self.users} users, {elements}"

    def __repr__(self) -> str:
        return f"<ChannelStatistics: {self.describe()}>"

    def _assigned(self, pilot_assignment: str | None) -> Array:
        rule = checks.word("pilot_assignment", pilot_assignment, ASSIGNMENTS)
        gains = np.add(*self.mean_gains())
        if rule == "master":
            return master_pilots(gains, self.pilot_length)
        return greedy_pilots(gains, self.pilot_length, self.pilot_snr, self.uplink_snr)

    def _clustered(self, clustering: str | None) -> Array:
        if clustering is None or checks.word("clustering", clustering, CLUSTERINGS) == "all":
            return np.ones((self.aps, self.users), bool)
        return dynamic_clusters(np.add(*self.mean_gains()), self.pilot)

    def _first_surface(self) -> SurfaceLinks:
        if not self.surfaces:
            raise AttributeError("the network has no surface")
        return self.surface_links[0]

    def _noises(self) -> list[Correlations]:
        return [
            s.noise or Correlations(s.ap.layout, np.zeros(1), 0 * s.ap.shapes[:1])
            for s in self.surface_links
        ]

    def _part(self, name: str, links: int, size: int) -> Array:
        default = np.repeat(default_part(name, size)[None], links, axis=0)
        parts = [getattr(surface, name) for surface in self.surface_links]
        return _stacked([default if p is None else p.copy() for p in parts], default.shape)


def require_data_symbols(pilot_length: int, coherence_length: int) -> None:
    """Refuse pilots that fill the whole coherence interval."""
    if pilot_length >= coherence_length:
        raise InputError(
            f"pilot_length is {pilot_length}; expected less than "
            f"coherence_length = {coherence_length}, so that symbols are left for data"
        )


def require_noise(stats: ChannelStatistics, cause: str) -> float:
    """Return `noise_dbm`, or refuse the `cause` for which watts are needed."""
    if stats.noise_dbm is None:
        raise InputError(
            f"{cause}, but the statistics have no noise_dbm; expected a receiver's noise "
            "power in dBm, which turns their SNRs into watts"
        )
    return stats.noise_dbm


def _stacked(parts: list[Array], shape: tuple[int, ...] = ()) -> Array:
    """Join the surfaces' parts along the axis S. `shape` is a part's, for when there are none."""
    if not parts:
        return np.zeros((0, *shape), complex)
    return parts[0] if len(parts) == 1 else np.stack(parts)


def _labels(value: ArrayLike, pilot_length: int) -> Array:
    labels = checks.labels("pilot", value)
    if (in_use := len(np.unique(labels))) > pilot_length:
        raise InputError(
            f"pilot holds {in_use} different labels; expected at most pilot_length = {pilot_length}"
        )
    return labels


def _weights(value: ArrayLike | None, users: int) -> Array:
    if value is None:
        return np.ones(users)
    weights = checks.vector("weights", value, users, "user")
    if weights.min() < 0:
        raise InputError(f"weights holds {digits(weights.min())}; expected 0 or more")
    return weights
