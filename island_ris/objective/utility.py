"""The three objectives, as functions of the users' SINRs. All are in Mbit/s."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.objective.network import Network

_TINY = 1e-300


@dataclass(frozen=True)
class Utility:
    """With the throughputs r_k and their weights ω_k:

    sum            Σ ω_k r_k
    proportional   the geometric mean of r_k, weighted by ω_k
    max-min        the least r_k / ω_k
    """

    name: str
    weights: Array
    counted: Array
    """The users who have a weight, and whom something reaches, as indices."""
    mbit_per_nat: float

    @classmethod
    def of(cls, network: Network, name: str) -> Self:
        """Return the objective of this name."""
        stats = network.stats
        counted = np.flatnonzero((stats.weights > 0) & network.reached)
        return cls(name, stats.weights, counted, stats.data_bandwidth_mhz / np.log(2))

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

    def values(self, sinr: Array) -> Array:
        """Return the objective, (I, K) -> (I,)."""
        return self.values_and_slopes(sinr)[0]

    def values_and_slopes(self, sinr: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        """Return the objective, and its gradient with respect to the SINRs.

        A finite `sharpness` β puts the smooth (Σ_k (r_k/ω_k)^−β)^(−1/β) in the place of the least.
        It lies below the least by at most the factor K^(−1/β).
        """
        rates, steepness = self.rates(sinr), self.mbit_per_nat / (1 + sinr)
        if self.name == "sum" or not len(self.counted):
            return rates @ self.weights, self.weights * steepness
        rates, weights = rates[:, self.counted], self.weights[self.counted]
        logs = np.log(np.maximum(rates, _TINY))
        if self.name == "proportional":
            shares = weights / weights.sum()
            values = np.exp(logs @ shares) * rates.all(axis=1)
        else:
            logs -= np.log(weights)
            gaps = logs - logs.min(axis=1, keepdims=True)
            shares = np.exp(-min(sharpness, 1 / _TINY) * gaps)
            total = shares.sum(axis=1)
            values = (rates / weights).min(axis=1) * total ** (-1 / sharpness)
            shares /= total[:, None]
        slopes = np.zeros_like(sinr)
        slopes[:, self.counted] = ratio(values[:, None] * shares, rates)
        return values, slopes * steepness
