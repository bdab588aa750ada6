"""What a link asks of the APs' channel estimates."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from island_ris.arrays import Array

Locals = Sequence[Array | None]
"""Each surface's local terms, (I, P, J), or None where a form leaves them out."""


class EstimateGradients(NamedTuple):
    """The gradients of what `Estimates` gave."""

    signal: Array
    variance: Array
    """Of `t1` and of `t3` alike."""
    leakage: Array
    path_gains: Sequence[Array]


class Estimates(Protocol):
    """Every AP's estimate of every user, for a population of traces."""

    @property
    def signal(self) -> Array:
        """tr(Q_mk Δ_mk) = tr Γ_mk, (I, K, M)."""

    @property
    def path_gains(self) -> Sequence[Array]:
        """tr(Q_mk A_j) for each path j of each surface, (I, K, J), of which T2's C is made."""

    @property
    def quality(self) -> Array:
        """tr Γ_mk / tr Δ_mk, which is 1 minus the normalised error, (I, K, M)."""

    def pull_quality(self) -> Sequence[Array]:
        """Return the gradient of the summed quality with respect to each surface's traces."""

    def t1(self, powers: Array) -> Array:
        """Return each AP's summand of T1, less that of T6 on the direct links, (I, K, M)."""

    def t1_by_sender(self, factors: Array) -> Array:
        """Return ∂/∂η of the sum of `t1` times factors, (I, K, M) -> (I, K)."""

    def t3(self, local: Locals) -> Array | float:
        """Return each AP's summand of T3, (I, K, M)."""

    def leakage(self, weights: Array | None) -> Array:
        """Return Σ_m w_mk tr(Q_mk Δ_mi), which T4 squares, (I, k, i). No weights means 1."""

    def leakage_by_ap(self, others: Array) -> Array:
        """Return tr(Q_mk Δ_mi) for the users i in `others`, (K, n) -> (I, K, n, M)."""

    def pull_local(self, d_t3: Array, wanted: Sequence[bool]) -> Sequence[Array]:
        """Return the gradient of the local terms, (I, P, J), of each surface that is `wanted`."""

    def pull_weights(self, d_leakage: Array) -> Array:
        """Return the gradient of real weights through `leakage`, (I, k, i) -> (I, K, M)."""

    def pullback(
        self, d: EstimateGradients, powers: Array, weights: Array | None, local: Locals
    ) -> tuple[Sequence[Array], Array]:
        """Return the gradients of each surface's traces and of the powers, at these arguments."""


Estimator = Callable[[Sequence[Array]], Estimates]
"""Takes each surface's traces, (I, K, J)."""


def by_ap(paths: Array, aps: int) -> Array:
    """Add up the values of each AP's paths, (..., J) -> (..., M)."""
    return paths if paths.shape[-1] == aps else paths[..., :aps] + paths[..., aps:]
