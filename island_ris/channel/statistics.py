"""Everything that the throughput depends on, apart from the phases."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.channel.correlations import Correlations, compress
from island_ris.errors import InputError

REQUIRED = (
    "beta",
    "pilot",
    "pilot_snr",
    "uplink_snr",
    "pilot_length",
    "coherence_length",
    "bandwidth_mhz",
)
PER_LINK = ("ap_correlation", "user_correlation")
SHARED = ("correlation", "ap_gain", "user_gain")
VARIABLES = (*REQUIRED, *PER_LINK, *SHARED, "weights")


class ChannelStatistics:
    """The statistics of one realization: M access points (APs), K users and N elements.

    Give either `ap_correlation` and `user_correlation`, or `correlation`, `ap_gain` and
    `user_gain`. Vectors may be rows or columns, and stacks may be in MATLAB's N×N×M order.
    Treat an instance as read-only.

    Args:
        beta: Direct power gains, linear, (M, K). 0 is a blocked link.
        pilot: Each user's pilot label, (K,). Users with equal labels share a pilot.
        pilot_snr: p, pilot power over noise power, linear.
        uplink_snr: ρ, data power over noise power, linear.
        pilot_length: τ_p, in symbols.
        coherence_length: τ_c, in symbols.
        bandwidth_mhz: B.
        ap_correlation: R_m with their gains, (M, N, N).
        user_correlation: R̃_k with their gains, (K, N, N).
        correlation: One matrix for all links, (N, N).
        ap_gain: Its factor for each AP, (M,).
        user_gain: Its factor for each user, (K,).
        weights: w_k, (K,); 1 by default.

    Raises:
        InputError: If a value does not fit the model.
    """

    def __init__(
        self,
        *,
        beta: ArrayLike,
        pilot: ArrayLike,
        pilot_snr: ArrayLike,
        uplink_snr: ArrayLike,
        pilot_length: ArrayLike,
        coherence_length: ArrayLike,
        bandwidth_mhz: ArrayLike,
        ap_correlation: ArrayLike | Correlations | None = None,
        user_correlation: ArrayLike | Correlations | None = None,
        correlation: ArrayLike | None = None,
        ap_gain: ArrayLike | None = None,
        user_gain: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        self.pilot = checks.whole("pilot", checks.vector("pilot", pilot))
        self.beta = checks.direct_gains(beta, len(self.pilot))
        self.aps, self.users = map(int, self.beta.shape)
        self.pilot_snr = checks.positive("pilot_snr", pilot_snr)
        self.uplink_snr = checks.positive("uplink_snr", uplink_snr)
        self.bandwidth_mhz = checks.positive("bandwidth_mhz", bandwidth_mhz)
        self.pilot_length = _symbols("pilot_length", pilot_length)
        self.coherence_length = _symbols("coherence_length", coherence_length)
        require_data_symbols(self.pilot_length, self.coherence_length)
        if (in_use := len(np.unique(self.pilot))) > self.pilot_length:
            raise InputError(
                f"pilot holds {in_use} different labels; "
                f"expected at most pilot_length = {self.pilot_length}"
            )
        self.weights = _weights(weights, self.users)

        matrices = (ap_correlation, user_correlation, correlation, ap_gain, user_gain)
        given = tuple(n for n, v in zip(PER_LINK + SHARED, matrices, strict=True) if v is not None)
        if given == PER_LINK:
            self.ap_side, self.user_side = self._per_link(ap_correlation, user_correlation)
        elif given == SHARED:
            self.ap_side, self.user_side = self._shared(correlation, ap_gain, user_gain)
        else:
            raise InputError(
                f"found {', '.join(given) or 'no correlation matrices'}; expected either "
                "ap_correlation and user_correlation, or correlation, ap_gain and user_gain"
            )
        self.elements = self.ap_side.layout.elements

    @property
    def ap_correlation(self) -> Array:
        """R_m as a dense (M, N, N) array, built on each access."""
        return self.ap_side.dense()

    @property
    def user_correlation(self) -> Array:
        """R̃_k as a dense (K, N, N) array, built on each access."""
        return self.user_side.dense()

    @property
    def data_bandwidth_mhz(self) -> float:
        """B (1 − τ_p/τ_c): the part of the bandwidth that the pilots leave."""
        return self.bandwidth_mhz * (1 - self.pilot_length / self.coherence_length)

    def __repr__(self) -> str:
        return f"<ChannelStatistics: {self.aps} APs, {self.users} users, {self.elements} elements>"

    def _per_link(self, ap: object, user: object) -> tuple[Correlations, Correlations]:
        if isinstance(ap, Correlations) and isinstance(user, Correlations):
            return ap, user
        ap_stack = checks.matrix_stack("ap_correlation", ap, self.aps, "AP")
        user_stack = checks.matrix_stack("user_correlation", user, self.users, "user")
        if ap_stack.shape[1] != user_stack.shape[1]:
            raise InputError(
                f"ap_correlation has {ap_stack.shape[1]} elements and user_correlation has "
                f"{user_stack.shape[1]}; expected the same number"
            )
        return compress(ap_stack, user_stack)

    def _shared(
        self, matrix: object, ap: object, user: object
    ) -> tuple[Correlations, Correlations]:
        stack = checks.matrix_stack("correlation", matrix, 1, "")
        ap_gain = checks.gains("ap_gain", checks.vector("ap_gain", ap, self.aps, "AP"))
        user_gain = checks.gains("user_gain", checks.vector("user_gain", user, self.users, "user"))
        side, _ = compress(stack, stack)
        return replace(side, gain=side.gain * ap_gain), replace(side, gain=side.gain * user_gain)


def require_data_symbols(pilot_length: int, coherence_length: int) -> None:
    """Refuse pilots that fill the whole coherence interval."""
    if pilot_length >= coherence_length:
        raise InputError(
            f"pilot_length is {pilot_length}; expected less than "
            f"coherence_length = {coherence_length}, so that symbols are left for data"
        )


def _symbols(name: str, value: ArrayLike) -> int:
    return int(checks.whole(name, checks.positive(name, value)))


def _weights(value: ArrayLike | None, users: int) -> Array:
    if value is None:
        return np.ones(users)
    weights = checks.vector("weights", value, users, "user")
    if weights.min() < 0:
        raise InputError(f"weights holds {weights.min():g}; expected 0 or more")
    return weights
