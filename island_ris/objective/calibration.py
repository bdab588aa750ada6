"""Choose, for one network, the cheapest closed form that meets a tolerance.

No fixed cut is safe: its error depends on the geometry, and on where an optimiser has pushed. So
each cut is tried against a much finer one, at equal, random and optimised phases, and may use only
part of the tolerance there. That is enough to search on. A *guarded* form is tried at more probes,
and since no probe foresees every vector, each of its evaluations also estimates its own error, and
turns to the finer form if that is too large.
"""

import math
from bisect import bisect_left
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

# The shares of the tolerance that the measured and the estimated error may use at the probes: T2's
# alone, and all together. The rest is the margin for phases that the probes did not visit.
_T2_SHARES, _TOTAL_SHARES, _REFERENCE_SHARE = (0.35, 0.4), (0.55, 0.8), 0.2
_FALLBACK_SHARE = 0.9  # a vector whose own error estimate is larger goes to the reference
_TRACES_SHARE, _REAL_SHARE = 0.01, 0.35

_FINER, _FINEST = 30, 1e-12
_COARSEST = 0.2
_COARSEST_T3 = 20  # times the tolerance: T3 grows toward a peak, far more than the probes show
_SINGLE_FROM, _REAL_FROM = 1e-5, 5e-4  # the least tolerances for single precision and real LSFD
_PROBE_SHARPNESS = 10.0


class _Effort(NamedTuple):
    random_probes: int
    climbing_probes: int
    climbing_steps: int
    step: float


_SEARCHING, _GUARDED = _Effort(1, 2, 8, 2.5), _Effort(10, 3, 16, 1.3)


class Choice(NamedTuple):
    """What a calibration found, as shares of power left out. It takes no probes to build."""

    reference: float
    """Of T2 in the finer form; 0 for the exact one."""
    t2: float = 0.0
    """0 if only the reference passed."""
    t3: float = 0.0
    """0 leaves T3 out."""
    real: bool = True
    """Whether LSFD keeps to real weights."""


class Calibration:
    """The probes of one network, and the search for cuts that pass at them."""

    def __init__(self, forms: Forms, tolerance: float, *, guarded: bool) -> None:
        # Under max-min one user's error stands alone, and a climb pays for it in proportion.
        tolerance /= 4 if forms.system.objective == "max-min" else 1
        self._forms, self._tolerance, self._guarded = forms, tolerance, guarded
        self._effort = _GUARDED if guarded else _SEARCHING
        single = tolerance >= _SINGLE_FROM and forms.network.fits_single_precision()
        self._precision = SINGLE if single else DOUBLE
        self._sighted = all(each.parts > 1 for each in forms.network.reflectors)
        # The estimates err on the safe side, most of all with a line of sight. A search needs less.
        self._trust = 1 if guarded else 1 / 6 if self._sighted else 1 / 2

    def choose(self) -> Choice:
        """Find the coarsest cuts that pass."""
        if not self._tolerance or self._forms.network.stats.elements <= TINY:
            return Choice(0)
        fine = self._tolerance / (30 if self._guarded else 8)
        while fine > _FINEST:
            truth, errors = self._reference(fine).values_and_errors(*self._probes)
            if self._trust * errors.max() <= _REFERENCE_SHARE * self._tolerance:
                break
            fine /= _FINER
        else:
            return Choice(0)

        real = self._tolerance >= _REAL_FROM
        if real and self._forms.system.decoding == "lsfd" and self._forms.network.scalar:
            values = self._probe(Choice(fine, fine, _for_t3(fine)))[0]
            real = _error(values, truth) <= _REAL_SHARE * self._tolerance
        without_t3 = self._probe(Choice(fine, fine, 0, real))
        choices = [Choice(fine, cut, 0, real) for cut in self._ladder(_COARSEST, fine)[:-1]]
        t2 = self._coarsest(choices, without_t3, _T2_SHARES, Choice(fine, fine)).t2
        cuts = self._ladder(_COARSEST_T3 * self._tolerance, _for_t3(fine))
        if self._sighted and not self._guarded:  # T3 holds only what is scattered, which is little
            cuts = [0.0, *self._ladder(_COARSEST, _for_t3(fine))]
        choices = [Choice(fine, t2, cut, real) for cut in cuts]
        return self._coarsest(choices, (truth, 0.0), _TOTAL_SHARES, Choice(fine))

    def form(self, choice: Choice) -> ClosedForm:
        """Build the form of a choice."""
        if not choice.t2:
            return self._reference(choice.reference)
        return self._cut(
            choice, self._precision, self._fallback(choice.reference), real=choice.real
        )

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

    def _ladder(self, coarse: float, fine: float) -> list[float]:
        """Return cuts from coarse to fine, each a fixed factor below the last."""
        coarse = max(min(coarse, _COARSEST), fine)
        count = 1 + math.ceil(math.log(coarse / fine, self._effort.step))
        return [float(cut) for cut in np.geomspace(coarse, fine, count)]

    def _probe(self, choice: Choice) -> tuple[Array, Array]:
        """Return the values at the probes, and their estimated errors."""
        return self.form(choice).values_and_errors(*self._probes)

    def _coarsest(
        self,
        choices: list[Choice],
        finer: tuple[Array, Array | float],
        shares: tuple[float, float],
        otherwise: Choice,
    ) -> Choice:
        """Return the first of ever finer choices that stays near `finer` at the probes."""

        def passes(choice: Choice) -> bool:
            values, errors = self._probe(choice)
            found = _error(values, finer[0]), self._trust * np.max(errors - finer[1])
            return all(
                error <= share * self._tolerance for error, share in zip(found, shares, strict=True)
            )

        return [*choices, otherwise][bisect_left(choices, True, key=passes)]


def _t2_cut(share: float) -> Cut:
    """The basis errs with either sign from AP to AP, so it may be coarser than the directions."""
    return Cut(share, 8 * share)


def _for_t3(share: float) -> float:
    """Return the cut at which T3, about 1% of the interference, is as good as T2 is at `share`."""
    return 30 * share


def _error(values: Array, truth: Array) -> float:
    return float(ratio(abs(values - truth), truth).max())
