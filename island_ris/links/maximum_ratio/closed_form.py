"""What links under maximum ratio share: a form for any way to compute the surfaces."""

from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from island_ris.arrays import Array, keep_heap
from island_ris.estimation.network import Network
from island_ris.estimation.protocol import by_ap
from island_ris.links.maximum_ratio.disturbance import Gradients
from island_ris.links.maximum_ratio.surfaces import Surfaces, SurfaceTerms
from island_ris.objective.form import Form, Sinrs
from island_ris.objective.link import Link
from island_ris.precision import DOUBLE, Precision

_CACHE_BYTES = 2**21  # the largest array of a block: more saves calls, and falls out of the cache


class ClosedForm(Link):
    """A link whose SINRs follow from the terms T1 to T6. A subclass sets these two, and `sinrs`."""

    network: Network
    surfaces: Surfaces

    @abstractmethod
    def sinrs(
        self, surfaces: Sequence[SurfaceTerms], precision: Precision, *, real: bool
    ) -> Callable[[Array, Array | None], Sinrs]:
        """Return what computes the SINRs from these surfaces, with `real` weights or any."""

    @property
    def few_aps(self) -> bool:
        """Whether a user's SINR may rest on few APs."""
        return self.network.serving is not None

    @property
    def surrogate_error(self) -> float:
        """A factor on what the surrogate leaves out of T2."""
        return 1.0

    def form_of(
        self, surfaces: Sequence[SurfaceTerms], precision: Precision = DOUBLE, *, real: bool = True
    ) -> Form:
        """Return the form of any surfaces. `real` is as for `Surfaces.real_weights`."""
        footprints = [each.traces.footprint for each in surfaces]
        footprints += [term.footprint for each in surfaces for term in each.terms]
        block = _CACHE_BYTES // max([self.network.estimator(precision).footprint, *footprints])
        keep_heap()
        sinrs = self.sinrs(surfaces, precision, real=self.surfaces.real_weights(real))
        return Form(sinrs, precision, block)


class Traced:
    """Each surface's coefficients `v`, (S, I, F, N), and its `traces`."""

    def __init__(self, surfaces: Sequence[SurfaceTerms], v: Array) -> None:
        self._size = v.shape[2]
        v = v if self._size else np.ones((len(v), 1, 1), v.dtype)  # the dark element of `Network`
        self.v = np.ascontiguousarray(np.moveaxis(v.reshape(*v.shape[:2], len(surfaces), -1), 2, 0))
        self._stages = [each.traces(own) for each, own in zip(surfaces, self.v, strict=True)]
        self.traces = [traces for traces, _ in self._stages]

    def gains(self, direct: Array) -> Array:
        """Return each link's mean gain tr Δ_mk / L, (I, K, M), given that of the direct links."""
        return sum((by_ap(each, direct.shape[1]) for each in self.traces), direct)

    def pull_gains(self, d_gains: Array, d_traces: list[Array]) -> None:
        """Add the gradient of the gains to that of each surface's traces."""
        for each in d_traces:
            by_part = each.reshape(*each.shape[:2], -1, d_gains.shape[2])
            by_part += d_gains[:, :, None]

    def pullback(self, d: Gradients) -> Array:
        """Return the whole gradient of v, (I, F, S·N)."""
        parts = zip(self._stages, d.traces, d.v, strict=True)
        whole = np.concatenate([pull(d_traces) + d_v for (_, pull), d_traces, d_v in parts], axis=2)
        return whole[..., : self._size]
