"""What a link asks of the APs' channel estimates."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from island_ris.arrays import Array
from island_ris.estimation.served import Clusters

Locals = Sequence[Array | None]
"""Each surface's local terms, (I, P, J), or None where a form leaves them out."""


class EstimateGradients(NamedTuple):
    """The gradients of what `Estimates` gave."""

    signal: Array
    variance: Array
    """Of `t1` and of `t3` alike."""
    leakage: Array
    path_gains: dict[int, Array]
    """Of the surfaces whose gains were used."""


class Estimates(Protocol):
    """The APs' estimates of their users, for a population of traces. Others may be given as 0."""

    clusters: Clusters
    signal: Array
    """tr(Q_mk Δ_mk) = tr Γ_mk, (I, K, M)."""

    def path_gains(self, surface: int) -> Array:
        """Return tr(Q_mk A_j) for each path j of a surface, (I, K, J), for C of eq. (7)."""

    def t1(self, powers: Array) -> Array:
        """Return each AP's summand of T1, eq. (8), less T6's on the direct links, (I, K, M)."""

    def t1_by_sender(self, factors: Array) -> Array:
        """Return ∂/∂η of the sum of `t1` times factors, (I, K, M) -> (I, K)."""

    def t3(self, local: Locals) -> Array | float:
        """Return each AP's summand of T3, eq. (10), (I, K, M)."""

    def leakage(self, weights: Array | None) -> Array:
        """Return Σ_m w_mk tr(Q_mk Δ_mi) of eq. (11) for others on k's pilot, (I, k, i)."""

    @property
    def leakage_by_ap(self) -> Array:
        """tr(Q_mk Δ_mi) for `Senders.other_indices` and the APs of `clusters`, (I, K, n, m)."""

    def pull_local(self, d_t3: Array, wanted: Sequence[bool]) -> Sequence[Array]:
        """Return the gradient of the local terms, (I, P, J), of each surface that is `wanted`."""

    def pull_weights(self, d_leakage: Array) -> Array:
        """Return the gradient of real weights through `leakage`, (I, k, i) -> (I, K, M)."""

    def pullback(
        self, d: EstimateGradients, powers: Array, weights: Array | None, local: Locals
    ) -> tuple[Sequence[Array], Array]:
        """Return the gradients of each surface's traces and of the powers, at these arguments."""


class Estimator(Protocol):
    """What of the estimates does not depend on the phases."""

    footprint: int
    """The bytes of its largest temporary array for each vector v."""

    def __call__(self, traces: Sequence[Array]) -> Estimates:
        """Take each surface's traces, (I, K, J)."""


def by_ap(paths: Array, aps: int) -> Array:
    """Add up the values of each AP's paths, (..., J) -> (..., M)."""
    return paths if paths.shape[-1] == aps else paths[..., :aps] + paths[..., aps:]


def weighted(values: Array, weights: Array | None) -> Array:
    """Multiply values for each AP, or for each of its paths, by the AP's weight. None means 1."""
    if weights is None:
        return values
    if values.shape[2] <= weights.shape[2]:
        product: Array = values * weights
        return product
    product = values.reshape(*values.shape[:2], -1, weights.shape[2]) * weights[:, :, None]
    return product.reshape(*product.shape[:2], -1)
