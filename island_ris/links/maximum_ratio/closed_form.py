"""What links under maximum ratio share: a form for any way to compute the surfaces."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from island_ris.arrays import Array, keep_heap
from island_ris.channel.senders import Senders
from island_ris.estimation.network import Network
from island_ris.estimation.protocol import by_ap
from island_ris.links.maximum_ratio.disturbance import Disturbance, Reflection
from island_ris.links.maximum_ratio.surfaces import Surfaces, SurfaceTerms
from island_ris.moments.frozen import FrozenTerms
from island_ris.moments.terms import Summand
from island_ris.objective.form import Computation, Form
from island_ris.objective.link import Link
from island_ris.precision import DOUBLE, Precision

_CACHE_BYTES = 2**21  # the largest array of a block: more saves calls, and falls out of the cache


class ClosedForm(Link):
    """A link whose SINRs follow from the terms T1 to T6. A subclass sets these, and `sinrs`."""

    network: Network
    surfaces: Surfaces
    few_aps: bool
    """Whether a user's SINR may rest on few APs."""
    surrogate_error = 1.0
    """A factor on what the surrogate leaves out of T2."""

    @abstractmethod
    def sinrs(
        self, surfaces: Sequence[SurfaceTerms], precision: Precision, *, real: bool
    ) -> Computation:
        """Return what computes all senders' SINRs from these, with `real` weights or any."""

    def form_of(
        self, surfaces: Sequence[SurfaceTerms], precision: Precision = DOUBLE, *, real: bool = True
    ) -> Form:
        """Return the form of any surfaces. `real` is as for `Surfaces.real_weights`."""
        footprints = [each.traces.footprint for each in surfaces]
        footprints += [term.footprint for each in surfaces for term in each.terms]
        block = _CACHE_BYTES // max([self.network.estimator(precision).footprint, *footprints])
        keep_heap()
        sinrs = self.sinrs(surfaces, precision, real=self.surfaces.real_weights(real))
        return Form(self.of_users(sinrs), precision, block)

    def general_form(self) -> Form:
        return self.form_of(self.surfaces.general, real=False)

    def be_lenient(self) -> None:
        self.surfaces.lenient = True

    def frozen_at(self, v: Array) -> list[SurfaceTerms]:
        """Return the surfaces at one v, (F, S·N), as exactly as they are reported."""
        return frozen(self.surfaces.exact, v, self.network.senders)


class Traced:
    """Each surface's coefficients `v`, (S, I, F, N), and its `traces`."""

    def __init__(self, surfaces: Sequence[SurfaceTerms], v: Array) -> None:
        self._size = v.shape[2]
        v = v if self._size else np.ones((len(v), 1, 1), v.dtype)  # the dark element of `Network`
        self.v = v.reshape(*v.shape[:2], len(surfaces), -1).transpose(2, 0, 1, 3).copy()
        self._stages = [each.traces(own) for each, own in zip(surfaces, self.v, strict=True)]
        self.traces = [traces for traces, _ in self._stages]

    def gains(self, direct: Array) -> Array:
        """Return each link's mean gain tr Δ_mk / L, (I, K, M), given that of the direct links."""
        return sum((by_ap(each, direct.shape[1]) for each in self.traces), direct)

    def pull_gains(self, d_gains: Array, d_traces: list[Array]) -> None:
        """Add the gradient of the gains to that of each surface's traces."""
        d_traces[:] = (d + np.tile(d_gains, d.shape[2] // d_gains.shape[2]) for d in d_traces)

    def pullback(self, d_traces: Sequence[Array], d_v: Sequence[Summand]) -> Array:
        """Return the whole gradient of v, (I, F, S·N), given each surface's by other ways."""
        parts = zip(self._stages, d_traces, d_v, strict=True)
        whole = np.concatenate([pull(d) + more for (_, pull), d, more in parts], axis=2)
        return whole[..., : self._size]


def frozen(surfaces: Sequence[SurfaceTerms], v: Array, senders: Senders) -> list[SurfaceTerms]:
    """Return surfaces whose fourth moments are those at one v, and cost little from then on."""
    traced = Traced(surfaces, v[None])
    return [
        each._replace(terms=[FrozenTerms.of(each.terms, own, t, senders)]) if each.terms else each
        for each, own, t in zip(surfaces, traced.v, traced.traces, strict=True)
    ]


class FixedPhases:
    """The exact terms at one v, (F, S·N), for power control. `noisy` puts APs' noise into T1."""

    def __init__(self, link: ClosedForm, v: Array, *, noisy: bool) -> None:
        surfaces, self._senders = link.frozen_at(v), link.network.senders
        traced, terms = Traced(surfaces, v[None]), (each.terms for each in surfaces)
        self._surfaces = list(zip(traced.v, traced.traces, terms, strict=True))
        self._estimates = link.network.estimator(DOUBLE, noisy=noisy)(traced.traces)

    def disturbance(self, powers: Array) -> Disturbance:
        """Return the terms for rows of the senders' powers, (I, K)."""
        reflections = [
            Reflection(traces, [term(v, powers, traces) for term in terms])
            for v, traces, terms in self._surfaces
        ]
        return Disturbance(self._estimates, reflections, powers, self._senders)
