"""What the decoder asks of the APs' channel estimates."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from island_ris.arrays import Array


class Demands(NamedTuple):
    """The gradients of all that the decoder took from the estimates, and what it passed them."""

    signal: Array
    variance: Array
    leakage: Array
    through: Sequence[Array]
    weights: Array | None
    powers: Array
    local: Sequence[Array | None]


class Estimates(Protocol):
    """Every AP's estimate of every user, for a population of traces."""

    @property
    def signal(self) -> Array:
        """tr(Q_mk Δ_mk), (I, K, M)."""

    @property
    def through(self) -> Sequence[Array]:
        """tr(Q_mk A_j), the gain of each path j of each surface, (I, K, J)."""

    @property
    def quality(self) -> Array:
        """tr(Q_mk Δ_mk) / tr Δ_mk, which is 1 minus the normalised error, (I, K, M)."""

    def pull_quality(self) -> Sequence[Array]:
        """Return the gradient of the summed quality with respect to each surface's traces."""

    def variance(self, powers: Array) -> Array:
        """Return each AP's share of T1, less that of T6 on the direct links, (I, K, M)."""

    def fourth_moments(self, local: Sequence[Array | None]) -> Array | float:
        """Return each AP's share of T3, from each surface's local term, (I, K, M)."""

    def leakage(self, weights: Array | None) -> Array:
        """Return Σ_m w_mk tr(Q_mk Δ_mi), (I, k, i); no weights means 1."""

    def leakage_by_ap(self, others: Array) -> Array:
        """Return tr(Q_mk Δ_mi) for the users i in `others`, (K, n) -> (I, K, n, M)."""

    def pull_local(self, d_variance: Array, local: Sequence[Array | None]) -> Sequence[Array]:
        """Return the gradient of each local term that is given, (I, P, J)."""

    def pullback(self, demands: Demands) -> tuple[Sequence[Array], Array]:
        """Return the gradients of each surface's traces, and of the powers."""


Estimator = Callable[[Sequence[Array]], Estimates]
"""Takes each surface's traces, (I, K, J)."""
