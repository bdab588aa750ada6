"""The three objectives, as functions of the users' SINRs. All are in Mbit/s."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.channel.statistics import ChannelStatistics

_TINY = 1e-300  # stands for a rate of 0 among logarithms
# Past a limit, the value falls with this power of the load, which no gain of a surface outweighs.
# The bend toward that is so many nepers wide. A sharper one keeps a peak nearer, and slows a climb.
_STEEPNESS, _BEND = 2.0, 0.1


def _proportional(rates: Array, weights: Array, sharpness: float) -> tuple[Array, Array]:
    """Return the weighted geometric mean, and ∂ ln value / ∂ ln r_k."""
    shares = weights / weights.sum()
    return np.exp(np.log(np.maximum(rates, _TINY)) @ shares) * rates.all(axis=1), shares


def _max_min(rates: Array, weights: Array, sharpness: float) -> tuple[Array, Array]:
    """Return (Σ_k (r_k/ω_k)^−β)^(−1/β) for the sharpness β, and ∂ ln value / ∂ ln r_k.

    It lies below the least r_k/ω_k by at most the factor K^(−1/β), and is that least for β = ∞.
    """
    logs = np.log(np.maximum(rates, _TINY)) - np.log(weights)
    shares = np.exp(-min(sharpness, 1 / _TINY) * (logs - logs.min(axis=1, keepdims=True)))
    total = shares.sum(axis=1)
    return (rates / weights).min(axis=1) * total ** (-1 / sharpness), shares / total[:, None]


_FAIR: dict[str, Callable[[Array, Array, float], tuple[Array, Array]]] = {
    "proportional": _proportional,
    "max-min": _max_min,
}


@dataclass(frozen=True)
class Utility:
    """With the throughputs r_k and their weights ω_k:

    sum            Σ ω_k r_k
    proportional   the geometric mean of r_k, weighted by ω_k
    max-min        the least r_k / ω_k

    After the users' SINRs, a link may list *loads*, which must not pass 1. Those that do mark the
    value down, so that a search ends all but within its limits. With the steepness s and the
    bend b, the factor is exp(−s Σ (√(ln² load + b²) − b)), a pseudo-Huber penalty on ln load.
    """

    name: str
    weights: Array
    counted: Array
    """The users who have a weight, and whom an AP that serves them reaches, as indices."""
    mbit_per_nat: float

    def __post_init__(self) -> None:
        if self.name != "sum" and self.name not in _FAIR:
            raise ValueError(f"the objective {self.name!r} has no formula")

    @classmethod
    def of(cls, stats: ChannelStatistics, name: str) -> Self:
        """Return the objective of this name."""
        reached = (np.add(*stats.mean_gains()) * stats.serving).any(axis=0)
        counted = np.flatnonzero((stats.weights > 0) & reached)
        return cls(name, stats.weights, counted, stats.data_bandwidth_mhz / np.log(2))

    @property
    def smooth(self) -> bool:
        """Whether the gradient is continuous. A minimum's jumps where two users tie."""
        return self.name != "max-min"

    def notice(self) -> str:
        """Name the users whom a fair objective leaves out, if there are any."""
        left_out = np.setdiff1d(np.arange(len(self.weights)), self.counted)
        if self.name == "sum" or not len(left_out):
            return ""
        reasons = {"of weight 0": self.weights[left_out] == 0}
        reasons["whom nothing reaches"] = ~reasons["of weight 0"]
        groups = (
            f"the users {reason} ({', '.join(map(str, left_out[chosen]))})"
            for reason, chosen in reasons.items()
            if chosen.any()
        )
        return f"{self.name} leaves out {' and '.join(groups)}, counting from 0"

    def rates(self, sinr: Array) -> Array:
        """Turn SINRs into Mbit/s, with no weights."""
        rates: Array = self.mbit_per_nat * np.log1p(sinr)
        return rates

    def rate_errors(self, sinr: Array, errors: Array) -> Array:
        """Turn small errors of SINRs into those of the rates."""
        rate_errors: Array = self.mbit_per_nat * errors / (1 + sinr)
        return rate_errors

    def values(self, sinr: Array) -> Array:
        """Return the objective, (I, K) -> (I,)."""
        return self.values_and_gradients(sinr)[0]

    def values_and_gradients(self, sinr: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Return the objective and d_sinr. A finite `sharpness` smooths a minimum."""
        if sinr.shape[1] == len(self.weights):
            return self._of_users(sinr, sharpness)
        sinr, loads = np.split(sinr, [len(self.weights)], axis=1)
        (values, d_sinr), over = self._of_users(sinr, sharpness), np.maximum(loads, 1)
        excess = np.hypot(np.log(over), _BEND)
        factor = np.exp(-_STEEPNESS * (excess - _BEND).sum(axis=1))
        d_loads = -_STEEPNESS * values[:, None] * np.log(over) / (excess * over)
        return values * factor, np.hstack([d_sinr, d_loads]) * factor[:, None]

    def _of_users(self, sinr: Array, sharpness: float) -> tuple[Array, Array]:
        rates, steepness = self.rates(sinr), self.mbit_per_nat / (1 + sinr)
        if self.name == "sum" or not len(self.counted):
            return rates @ self.weights, self.weights * steepness
        rates, d_rates = rates[:, self.counted], np.zeros_like(sinr)
        values, elasticities = _FAIR[self.name](rates, self.weights[self.counted], sharpness)
        d_rates[:, self.counted] = ratio(values[:, None] * elasticities, rates)
        return values, d_rates * steepness
