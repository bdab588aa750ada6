"""The exact terms at fixed phases, for any powers: what power control starts from."""

from island_ris.arrays import Array
from island_ris.links.maximum_ratio.closed_form import ClosedForm, Traced
from island_ris.links.maximum_ratio.disturbance import Disturbance, Reflection
from island_ris.moments.frozen import FrozenTerms
from island_ris.precision import DOUBLE


class FixedPhases:
    """All that is costly about one v, (F, S·N), done once. `noisy` puts the APs' noise into T1."""

    def __init__(self, link: ClosedForm, v: Array, *, noisy: bool) -> None:
        surfaces, self._senders = link.surfaces.exact, link.network.senders
        traced = Traced(surfaces, v[None])
        self._surfaces = [
            (own, traces, [FrozenTerms(terms, own, traces, self._senders)] if terms else [])
            for (_, terms), own, traces in zip(surfaces, traced.v, traced.traces, strict=True)
        ]
        self._estimates = link.network.estimator(DOUBLE, noisy=noisy)(traced.traces)

    def disturbance(self, powers: Array) -> Disturbance:
        """Return the terms for rows of the users' powers, (I, K)."""
        reflections = [
            Reflection(traces, [term(v, powers, traces) for term in terms])
            for v, traces, terms in self._surfaces
        ]
        return Disturbance(self._estimates, reflections, powers, self._senders)
