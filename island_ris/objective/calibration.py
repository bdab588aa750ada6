"""Choose, for one network, the cheapest closed form that meets a tolerance.

No fixed cut is safe: its error depends on the geometry, and on where an optimiser has pushed. So
each cut is tried against a much finer one, at equal, random and optimised phases, and may use only
part of the tolerance there. That is enough to search on. A *guarded* form is tried at more probes,
and since no probe foresees every vector, each of its evaluations also estimates its own error, and
turns to the finer form if that is too large.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, ratio, stream
from island_ris.objective.closed_form import ClosedForm, Fallback, Surface
from island_ris.objective.forms import TINY, Cuts, Forms
from island_ris.objective.target import Target
from island_ris.precision import DOUBLE, SINGLE, Precision
from island_ris.search.ascent import Ascent
from island_ris.surface.subspaces import Cut

# The shares of the tolerance that each term may use at the probes, and that all may use together.
# The rest is the margin for phases that the probes did not visit.
_TERM_SHARE, _TOTAL_SHARE, _REFERENCE_SHARE = 0.4, 0.8, 0.2
_FALLBACK_SHARE = 0.9  # a vector whose own error estimate is larger goes to the reference
_TRACES_SHARE = 0.01

_FINER, _FINEST = 30, 1e-12
_COARSEST = 0.2
_SINGLE_FROM, _REAL_FROM = 1e-5, 5e-4  # the least tolerances for single precision and real LSFD
_PROBE_SHARPNESS = 10.0


class _Effort(NamedTuple):
    random_probes: int
    climbing_probes: int
    climbing_steps: int
    rungs: int


_SEARCHING, _GUARDED = _Effort(1, 2, 6, 8), _Effort(10, 3, 16, 32)


class Choice(NamedTuple):
    """What a calibration found, as shares of power left out. It takes no probes to build."""

    reference: float
    """Of T2 in the finer form; 0 for the exact one."""
    t2: float = 0.0
    """0 if only the reference passed."""
    t3: float = 0.0
    """0 to leave T3 out."""


class Calibration:
    """The probes of one network, and the search for cuts that pass at them."""

    def __init__(self, forms: Forms, tolerance: float, *, guarded: bool) -> None:
        self._forms, self._tolerance, self._guarded = forms, tolerance, guarded
        self._effort = _GUARDED if guarded else _SEARCHING
        single = tolerance >= _SINGLE_FROM and forms.network.fits_single_precision()
        self._precision = SINGLE if single else DOUBLE

    def choose(self) -> Choice:
        """Find the coarsest cuts that pass."""
        if not self._tolerance or self._forms.network.stats.elements <= TINY:
            return Choice(0)
        fine = self._tolerance / (30 if self._guarded else 8)
        while fine > _FINEST:
            truth, errors = self._reference(fine).values_and_errors(*self._probes)
            if errors.max() <= _REFERENCE_SHARE * self._tolerance:
                break
            fine /= _FINER
        else:
            return Choice(0)

        rough = max(fine, 1e-2)  # stands in for T2 while T3 is chosen
        t2 = self._coarsest(lambda cut: Choice(fine, cut), self._ladder(fine))
        t3_ladder = [0.0] * (not self._guarded) + self._ladder(_for_t3(fine))
        choice = Choice(fine, t2, self._coarsest(lambda cut: Choice(fine, rough, cut), t3_ladder))
        error = _error(self.form(choice).values(*self._probes), truth)
        return choice if error <= _TOTAL_SHARE * self._tolerance else Choice(fine)

    def form(self, choice: Choice) -> ClosedForm:
        """Build the form of a choice."""
        if not choice.t2:
            return self._reference(choice.reference)
        real = self._tolerance >= _REAL_FROM
        return self._cut(choice, self._precision, self._fallback(choice.reference), real=real)

    def _reference(self, fine: float) -> ClosedForm:
        """Return a fine form. If guarded, it falls back on finer ones, and at last on no cut."""
        if fine <= _FINEST:
            return self._forms.exact
        choice, fallback = Choice(fine, fine, _for_t3(fine)), self._fallback(fine / _FINER)
        return self._cut(choice, DOUBLE, fallback, real=False)

    def _fallback(self, fine: float) -> Fallback | None:
        finer = cache(lambda: self._reference(fine))
        return Fallback(finer, _FALLBACK_SHARE * self._tolerance) if self._guarded else None

    def _cut(
        self, choice: Choice, precision: Precision, fallback: Fallback | None, *, real: bool
    ) -> ClosedForm:
        forms, within = self._forms, _t2_cut(choice.reference)
        cuts = Cuts(_t2_cut(choice.t2), Cut(choice.t3, choice.t3) if choice.t3 else None)
        negligible = _TRACES_SHARE * self._tolerance
        surfaces = [
            Surface(
                forms.traces(s, negligible, precision),
                forms.terms(s, cuts, precision, real=real, within=within)
                if share > negligible
                else [],
            )
            for s, share in enumerate(forms.shares)
        ]
        return forms.join(surfaces, precision, fallback, real=real)

    @cached_property
    def _probes(self) -> tuple[Array, Array | None]:
        """Equal phases, random phases, and phases optimised on the sketch, with their powers."""
        effort, sketch = self._effort, Target.of(self._forms, self._forms.sketch)
        shape = (effort.random_probes + effort.climbing_probes, sketch.size)
        random = stream(0, "probes").uniform(-np.pi, np.pi, shape)
        random[:, sketch.elements :] /= 2
        ascent = Ascent(random[effort.random_probes :])
        for _ in range(effort.climbing_steps):
            ascent.step(lambda points: sketch.values_and_gradients(points, _PROBE_SHARPNESS))
        equal = np.zeros((int(self._guarded), sketch.size))
        return sketch.split(np.vstack([equal, random[: effort.random_probes], ascent.phases]))

    def _ladder(self, fine: float) -> list[float]:
        rungs: list[float] = np.geomspace(max(_COARSEST, fine), fine, self._effort.rungs).tolist()
        return rungs

    def _coarsest(self, choice: Callable[[float], Choice], ladder: list[float]) -> float:
        """Return the first cut on a ladder whose form is near that of the last."""

        def probe(cut: float) -> tuple[Array, Array]:
            form = self.form(choice(cut))
            if self._guarded:
                return form.values_and_errors(*self._probes)
            return form.values(*self._probes), np.zeros(1)

        truth, other_errors = probe(ladder[-1])

        def passes(cut: float) -> bool:
            values, errors = probe(cut)
            estimated = float((errors - other_errors).max())
            return max(_error(values, truth), estimated) <= _TERM_SHARE * self._tolerance

        return ladder[bisect_left(ladder, True, hi=len(ladder) - 1, key=passes)]


def _t2_cut(share: float) -> Cut:
    """The basis errs with either sign from AP to AP, so it may be coarser than the directions."""
    return Cut(share, 8 * share)


def _for_t3(share: float) -> float:
    """Return the cut at which T3, about 1% of the interference, is as good as T2 is at `share`."""
    return 30 * share


def _error(values: Array, truth: Array) -> float:
    return float(ratio(abs(values - truth), truth).max())
