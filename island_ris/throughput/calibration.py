"""Choose, for one network, the cheapest closed form that meets a tolerance.

No fixed cut is safe: its error depends on the geometry, and on where an optimiser has pushed. So
each cut is tried against a much finer one, at equal, random and optimised phases, and may use only
part of the tolerance there. Since no probe foresees every vector, each evaluation also estimates
its own error, and turns to the finer form if that is too large.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np

from island_ris.arrays import Array, ratio, stream
from island_ris.search.ascent import Ascent
from island_ris.throughput.closed_form import ClosedForm, Fallback
from island_ris.throughput.dense import DenseTerms
from island_ris.throughput.lowrank import T2, T3
from island_ris.throughput.network import Network
from island_ris.throughput.shared import SharedTerms
from island_ris.throughput.subspaces import Cut, Projection, Subspaces
from island_ris.throughput.terms import DOUBLE, SINGLE, Term
from island_ris.throughput.traces import Traces

# The shares of the tolerance that each cut may use at the probes, and that all may use together.
# The rest is the margin for phases that the probes did not visit.
_T2_SHARE, _T3_SHARE, _T3_BASIS_SHARE = 0.4, 0.3, 0.15
_TOTAL_SHARE = 0.8
_DOUBT_SHARE = 0.9  # a vector whose own error estimate is larger goes to the reference

_ROUGH_CUT, _FINEST_CUT = 2e-2, 1e-14
_CHEAP_DIRECTIONS = 24  # a reference this small costs nothing, so it is made finer
_TINY = 16  # with no more elements than this, a cut saves no time
_RANDOM_PROBES, _CLIMBING_PROBES, _CLIMBING_STEPS = 10, 3, 16


def exact_form(network: Network) -> ClosedForm:
    """Return the closed form with no approximation."""
    return ClosedForm(network, Traces(network), [DenseTerms(network)])


def cut_form(spaces: Subspaces, t2: Cut, t3: Cut, fallback: Fallback | None = None) -> ClosedForm:
    """Return the closed form in double precision, with exact traces and these cuts."""
    terms: list[Term]
    if _shared(spaces.network):
        terms = [SharedTerms(spaces, 0, DOUBLE)]
    else:
        projection = Projection.of(spaces, t2)
        terms = [T2(projection, DOUBLE), T3(projection.coarsen(t3), DOUBLE)]
    return ClosedForm(spaces.network, Traces(spaces.network), terms, DOUBLE, fallback)


def _reference_form(spaces: Subspaces, cut: Cut, tolerance: float) -> ClosedForm:
    """Return the form with this cut, which falls back on ever finer ones, and at last on none."""
    if cut.directions < _FINEST_CUT / 10 or not worth_cutting(spaces, _for_t3(cut)):
        return exact_form(spaces.network)
    finer = cache(
        lambda: _reference_form(spaces, Cut(cut.directions / 30, cut.basis / 10), tolerance)
    )
    return cut_form(spaces, cut, _for_t3(cut), Fallback(finer, _DOUBT_SHARE * tolerance))


def worth_cutting(spaces: Subspaces, cut: Cut) -> bool:
    """Whether the projection is much cheaper than whole matrices."""
    aps, elements = spaces.network.beta.shape[1], spaces.network.ap.layout.elements
    size, terms = max(spaces.directions(cut.directions)), spaces.basis_size(cut.basis)
    return _shared(spaces.network) or terms * size**2 * (size + terms) < aps * elements**3


def sketch_form(spaces: Subspaces) -> ClosedForm:
    """Return a very cheap form, a few percent off, whose peaks lie near the true ones."""
    network = spaces.network
    if network.ap.layout.elements <= _TINY:
        return fast_form(spaces, 0)
    precision = SINGLE if network.fits_single_precision() else DOUBLE
    term: Term
    if _shared(network):
        term = SharedTerms(spaces, _ROUGH_CUT, precision)
    else:
        term = T2(Projection.of(spaces, Cut(_ROUGH_CUT, _ROUGH_CUT)), precision)
    traces = Traces(network, spaces.basis(_ROUGH_CUT), precision)
    return ClosedForm(network, traces, [term], precision)


def fast_form(spaces: Subspaces, tolerance: float) -> ClosedForm:
    """Return a closed form whose sum throughput is within `tolerance`, relatively."""
    network = spaces.network
    fine = Cut(directions=tolerance / 100, basis=tolerance / 30)
    if network.ap.layout.elements <= _TINY:
        return cut_form(spaces, Cut(0, _FINEST_CUT), Cut(0, _FINEST_CUT))
    while (
        fine.directions > _FINEST_CUT
        and max(spaces.directions(fine.directions / 10)) <= _CHEAP_DIRECTIONS
    ):
        fine = Cut(fine.directions / 10, fine.basis / 3)
    if fine.directions < _FINEST_CUT / 10 or not worth_cutting(spaces, _for_t3(fine)):
        return exact_form(network)
    return _Calibration(spaces, fine, tolerance).choose()


def _for_t3(cut: Cut) -> Cut:
    """Return the cut at which T3, about 1% of the interference, is as good as T2 is at `cut`."""
    return Cut(cut.directions * 30, cut.basis * 100)


def _shared(network: Network) -> bool:
    return network.ap.shared and network.user.shared


class _Calibration:
    """The probes of one network, and the search for cuts that pass at them."""

    def __init__(self, spaces: Subspaces, fine: Cut, tolerance: float) -> None:
        self._spaces, self._fine, self._tolerance = spaces, fine, tolerance
        single = tolerance >= 1e-5 and spaces.network.fits_single_precision()
        self._precision = SINGLE if single else DOUBLE
        self._traces = Traces(spaces.network, spaces.basis(fine.basis / 3), self._precision)
        self._probes = self._choose_probes(sketch_form(spaces))

    def choose(self) -> ClosedForm:
        """Return the cheapest form that passes, or else the reference itself."""
        reference = _reference_form(self._spaces, self._fine, self._tolerance)
        terms = self._shared_terms() if _shared(self._spaces.network) else self._cut_terms()
        form = self._form(
            *terms, fallback=Fallback(lambda: reference, _DOUBT_SHARE * self._tolerance)
        )
        error = _error(form.values(self._probes), reference.values(self._probes))
        return form if error <= _TOTAL_SHARE * self._tolerance else reference

    def _form(self, *terms: Term, fallback: Fallback | None = None) -> ClosedForm:
        return ClosedForm(self._spaces.network, self._traces, terms, self._precision, fallback)

    def _choose_probes(self, sketch: ClosedForm) -> Array:
        """Return equal phases, random phases, and phases optimised on the sketch."""
        shape = (_RANDOM_PROBES + _CLIMBING_PROBES, self._spaces.network.ap.layout.elements)
        random = stream(0, "probes").uniform(-np.pi, np.pi, shape)
        ascent = Ascent(random[_RANDOM_PROBES:])
        for _ in range(_CLIMBING_STEPS):
            ascent.step(sketch.values_and_gradients)
        return np.vstack([np.zeros(shape[1]), random[:_RANDOM_PROBES], ascent.phases])

    def _coarsest(self, form: Callable[[float], ClosedForm], fine: float, share: float) -> float:
        """Return the coarsest cut on a geometric ladder whose form is near that of `fine`."""
        ladder = np.geomspace(0.3, fine, 32)
        truth, other_doubts = form(fine).values_and_doubts(self._probes)

        def passes(cut: float) -> bool:
            values, doubts = form(cut).values_and_doubts(self._probes)
            error = max(_error(values, truth), float((doubts - other_doubts).max()))
            return error <= share * self._tolerance

        return float(ladder[bisect_left(ladder, True, hi=len(ladder) - 1, key=passes)])

    def _shared_terms(self) -> list[Term]:
        def term(cut: float) -> Term:
            return SharedTerms(self._spaces, cut, self._precision)

        fine, share = self._fine.directions, _T2_SHARE
        cut = self._coarsest(lambda cut: self._form(term(cut)), fine, share)
        return [term(cut)]

    def _cut_terms(self) -> list[Term]:
        fine, projection = self._fine, Projection.of(self._spaces, self._fine)
        t3_fine = _for_t3(fine)

        def t2(cut: float) -> Term:
            return T2(projection.coarsen(Cut(cut, fine.basis)), self._precision)

        def t3(cut: float, basis: float) -> Term:
            return T3(projection.coarsen(Cut(cut, basis)), self._precision)

        rough = t2(_ROUGH_CUT)  # stands in for T2 while T3 is chosen
        t2_cut = self._coarsest(lambda cut: self._form(t2(cut)), fine.directions, _T2_SHARE)
        basis = self._coarsest(
            lambda cut: self._form(rough, t3(_ROUGH_CUT, cut)), t3_fine.basis, _T3_BASIS_SHARE
        )
        t3_cut = self._coarsest(
            lambda cut: self._form(rough, t3(cut, basis)), t3_fine.directions, _T3_SHARE
        )
        return [t2(t2_cut), t3(t3_cut, basis)]


def _error(values: Array, truth: Array) -> float:
    return float(ratio(abs(values - truth), truth).max())
