"""Choose, for one network, the cheapest truncations that meet a tolerance.

No fixed truncation is safe: its error depends on the geometry, and on where an optimiser has
pushed. So each is tried against a much finer *reference*, at *probes* of equal, random and
optimised phases, and may use only part of the tolerance there. That is enough to search on. A
*guarded* form is tried at more probes, and since no probe foresees every vector, each of its
evaluations also estimates its own error, and turns to the reference if that is too large.
"""

import math
from bisect import bisect_left
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array, ratio, stream
from island_ris.links.maximum_ratio.closed_form import ClosedForm
from island_ris.links.maximum_ratio.estimate import estimate
from island_ris.links.maximum_ratio.surfaces import TINY, SurfaceTerms, Truncations
from island_ris.moments.subspaces import Truncation
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy, Form, Guard
from island_ris.precision import DOUBLE, SINGLE, Precision
from island_ris.search.ascent import Ascent

# How the tolerance is shared out at the probes. Larger shares give cheaper forms, and leave less
# margin for the phases that the probes did not visit. A pair is for the measured error and for the
# estimated one, which errs on the safe side.
_T2_SHARES, _TOTAL_SHARES = (0.35, 0.4), (0.55, 0.8)
_SHARES_WITHOUT_T3 = 0.75, 0.8  # less margin, since even a coarse T3 makes each step dearer
_REFERENCE_SHARE = 0.2  # the reference's own estimated error, which no probe can measure
_REAL_SHARE = 0.35  # what LSFD may lose by keeping to real weights
_TRACES_SHARE = 0.01  # the traces cost little, and every term inherits their error
_GUARD_SHARE = 0.9  # a vector whose own estimated error is larger goes to the reference

_NOISE_SHARE, _LEAST_ESTIMATES = (
    0.2,
    4,
)  # an estimate's standard error, and the samples that tell it

_FEW_APS_MARGIN = 2.5  # where few APs make a user's signal, their errors no longer average out
_LOSSY_MARGIN = 2.0  # likewise where few elements reflect, which no probe shows
_SINGLE_AMPLITUDE = 0.01  # a smaller amplitude's fourth power may underflow in single precision

# The estimates err on the safe side, most of all with a line of sight. A search counts this share.
_TRUST, _TRUST_WITH_LOS, _TRUST_AMPLIFIED = 1 / 2, 1 / 12, 1 / 4
_FINER = 30  # the step from one reference to the next: each step costs a new projection
_FINEST = 1e-12  # a finer truncation leaves out only rounding, and the exact form is faster
_COARSEST = 0.2  # beyond this share left out, the restoration no longer holds
_COARSEST_T3 = 20  # times the tolerance: T3 grows toward a peak, far more than the probes show
# An error in LSFD's weights costs only its square, here under 1e-4. So a search takes them from a
# coarser T2, whose Gram matrices are far cheaper. `SumThroughput`'s gradient must fit its value.
_WEIGHTS_COARSER, _COARSEST_WEIGHTS = 10, 0.01
_DRAFT = 0.01  # its peaks are within about 0.05% of the fast form's; at 0.02, some are 0.3% lower
_SINGLE_FROM = 1e-5  # the least tolerance that the rounding of single precision meets
_REAL_FROM = 5e-4  # the least tolerance for which real LSFD weights are worth a trial
_PROBE_SHARPNESS = 10.0  # as soft a minimum as searches explore on, so that a few steps get far


class _Effort(NamedTuple):
    """More probes and more steps make a calibration safer, and slower."""

    random_probes: int
    climbing_probes: int
    climbing_steps: int
    step: float
    """The factor between the truncations that are tried; a smaller one finds a cheaper form."""
    reference: float
    """The first reference leaves out the tolerance over this."""


_SEARCHING, _GUARDED = _Effort(1, 2, 8, 2.5, 8), _Effort(10, 3, 16, 1.3, 30)
_AMPLIFIED_STEPS = 20  # in which gains rise to where a search ends, and nulls grow as deep


class Choice(NamedTuple):
    """What a calibration found, as shares of power left out. It takes no probes to build."""

    reference: float
    """Of T2 in the reference; 0 for the exact form."""
    t2: float = 0.0
    """0 if only the reference passed."""
    t3: float = 0.0
    """0 leaves T3 out."""
    real: bool = True
    """Whether LSFD keeps to real weights."""
    rays: bool = False
    """Whether `RayTerm` stands in for all of that."""
    probes: int | None = None
    """If given, `DiffuseTerms` adds the rest to it, from so many probes."""

    def drafted(self) -> "Choice":
        """Return a choice with a coarse T2 and no T3, from the same projection."""
        if self.rays:
            return self._replace(probes=None)
        return Choice(self.reference or _DRAFT, max(_DRAFT, self.t2, self.reference), 0, self.real)


class Calibration:
    """The probes of one link, and the search for truncations that pass at them."""

    def __init__(self, link: ClosedForm, *, guarded: bool) -> None:
        self._link, self._guarded, self._effort = link, guarded, _GUARDED if guarded else _SEARCHING
        # Under max-min one user's error stands alone, and a climb pays for it in proportion.
        self._tolerance = link.tolerance / (1 if link.utility.smooth else 4)
        self._tolerance /= _FEW_APS_MARGIN if guarded and link.few_aps else 1
        # A user's phases may dim any elements, and whole surfaces.
        self._dimmed = guarded and not link.hardware.constant_amplitude
        self._tolerance /= _LOSSY_MARGIN if self._dimmed else 1
        single = self._tolerance >= _SINGLE_FROM and link.network.fits_single_precision()
        single &= not (self._dimmed and link.hardware.least_amplitude < _SINGLE_AMPLITUDE)
        self._precision = SINGLE if single else DOUBLE
        self._los = all(each.parts > 1 for each in link.network.reflectors)
        self._trust = 1 if guarded else _TRUST_WITH_LOS if self._los else _TRUST
        if link.surfaces.amplified:  # a null in an amplified ray is more fragile
            self._trust = max(self._trust, _TRUST_AMPLIFIED)

    def choose(self) -> Choice:
        """Find a reference, and then the coarsest T2 and the coarsest T3 that pass beside it."""
        if not self._tolerance or self._link.stats.elements <= TINY:
            return Choice(0)
        fine = self._tolerance / self._effort.reference
        fine /= _FINER if self._link.surfaces.amplified else 1  # the first would fail
        if untruncated := self._without_truncation(fine):
            return untruncated
        while fine > _FINEST:
            truth, errors = self._probe(Choice(fine))
            if self._trust * errors.max() <= _REFERENCE_SHARE * self._tolerance:
                break
            if not (self._guarded or self._link.surfaces.reach(_of_t2(fine))):
                break  # a very large surface has no more directions to give
            fine /= _FINER
        else:
            return Choice(0)

        real = self._tolerance >= _REAL_FROM
        if real and self._link.surfaces.real_weights(True) != self._link.surfaces.real_weights(
            False
        ):
            values = self._probe(Choice(fine, fine, _for_t3(fine)))[0]
            real = _error(values, truth) <= _REAL_SHARE * self._tolerance

        without_t3 = self._probe(Choice(fine, fine, 0, real))
        choices = [Choice(fine, t2, 0, real) for t2 in self._ladder(_COARSEST, fine)[:-1]]
        t2 = self._coarsest(choices, without_t3, _T2_SHARES, Choice(fine, fine)).t2

        ladder = self._ladder(_COARSEST_T3 * self._tolerance, _for_t3(fine))
        if self._los and not self._guarded:  # T3 holds only what is scattered, which is little
            if self._passes(Choice(fine, t2, 0, real), (truth, 0.0), _SHARES_WITHOUT_T3):
                return Choice(fine, t2, 0, real)
            ladder = self._ladder(_COARSEST, _for_t3(fine))
        choices = [Choice(fine, t2, t3, real) for t3 in ladder]
        return self._coarsest(choices, (truth, 0.0), _TOTAL_SHARES, Choice(fine))

    def form(self, choice: Choice) -> Form:
        """Build the form of a choice. Its guard leads to ever finer ones, up to the exact one."""
        if choice.rays:
            build, precision, probes = self._link.surfaces, self._precision, choice.probes
            terms = (
                build.of_rays(precision)
                if probes is None
                else build.probed(range(probes), precision)
            )
            return self._link.form_of(terms, precision, real=False)
        if (fine := choice.reference) <= _FINEST:
            return self._link.at(Accuracy.EXACT).form
        precision = self._precision
        if not choice.t2:  # the reference itself
            choice, precision = Choice(fine, fine, _for_t3(fine), real=False), DOUBLE
            fine /= _FINER
        form = self._link.form_of(self.surfaces(choice, precision), precision, real=choice.real)
        guard = Guard(cache(lambda: self.form(Choice(fine))), _GUARD_SHARE * self._tolerance)
        return form._replace(guard=guard) if self._guarded else form

    def surfaces(self, choice: Choice, precision: Precision) -> list[SurfaceTerms]:
        """Truncate each surface as chosen. One that cannot matter gets no fourth moments.

        Where the others may be dimmed, each counts as much as the strongest.
        """
        build, within = self._link.surfaces, _of_t2(choice.reference)
        to = Truncations(_of_t2(choice.t2), Truncation(choice.t3, choice.t3) if choice.t3 else None)
        coarse = min(_WEIGHTS_COARSER * choice.t2, _COARSEST_WEIGHTS)
        if not self._guarded and coarse > 2 * choice.t2:
            to = to._replace(for_weights=_of_t2(coarse))
        negligible, least = _TRACES_SHARE * self._tolerance, self._dimmed * max(build.relevance)
        return [
            SurfaceTerms(
                build.traces(s, negligible, precision),
                build.terms(s, to, precision, real=choice.real, within=within, least=least)
                if share and max(share, least) > negligible
                else [],
            )
            for s, share in enumerate(build.relevance)
        ]

    @cached_property
    def _probes(self) -> tuple[Array, Array | None]:
        """Equal phases, random phases, and phases optimised on the surrogate, with their powers."""
        effort, surrogate = self._effort, AngleObjective.of(self._link, Accuracy.SURROGATE)
        hardware, space = self._link.hardware, surrogate.space()
        rng, steps = stream(0, "probes"), effort.climbing_steps
        random = space.random(effort.random_probes + effort.climbing_probes, rng)
        if self._link.surfaces.amplified and not self._guarded:  # go as a search does
            random = space.map(lambda block, x: block.climbing_starts(x, rng), random)
            steps = _AMPLIFIED_STEPS
        ascent = Ascent(random[effort.random_probes :], units=space.units)
        gradients = partial(surrogate.values_and_gradients, sharpness=_PROBE_SHARPNESS)
        for _ in range(steps):
            ascent.step(gradients, space.waiting)
        # Where amplitudes differ, a search may well end near equal phases.
        equal = hardware.simple_settings()[: int(self._guarded or not hardware.even)]
        equal = np.pad(equal, [(0, 0), (0, space.size - hardware.size)])
        return surrogate.split(np.vstack([equal, random[: effort.random_probes], ascent.phases]))

    def _without_truncation(self, fine: float) -> Choice | None:
        """Return a form whose cost is linear in N, where the directions would be too many."""
        link, surfaces = self._link, self._link.surfaces
        if not (surfaces.rays_lead or (surfaces.estimable and not surfaces.reach(_of_t2(fine)))):
            return None
        truth, needed, (settings, powers) = [], 1.0, self._probes
        for row, v in enumerate(link.hardware.coefficients(settings)[0]):
            own, aim = None if powers is None else powers[row], _NOISE_SHARE * self._tolerance
            if not (found := estimate(link, v, own, aim, _LEAST_ESTIMATES)):
                return None
            truth.append(link.utility.values(found.values[None])[0])
            needed = max(needed, found.needed)
        # Only with probes does a form hold every term, and need no guard.
        *short, whole = (Choice(0, rays=True, probes=n) for n in (None, 0, math.ceil(needed)))
        tried = short * (surfaces.rays_lead and not self._guarded)
        return self._coarsest(tried, (np.array(truth), 0.0), _TOTAL_SHARES, whole)

    def _ladder(self, coarse: float, fine: float) -> list[float]:
        """Return shares from coarse to fine, each a fixed factor below the last."""
        coarse = max(min(coarse, _COARSEST), fine)
        count = 1 + math.ceil(math.log(coarse / fine, self._effort.step))
        return [float(share) for share in np.geomspace(coarse, fine, count)]

    def _probe(self, choice: Choice) -> tuple[Array, Array]:
        """Return the values at the probes, and their estimated errors."""
        return self._link.throughput(self.form(choice)).values_and_errors(*self._probes)

    def _coarsest(
        self,
        choices: list[Choice],
        finer: tuple[Array, Array | float],
        shares: tuple[float, float],
        otherwise: Choice,
    ) -> Choice:
        """Return the first of ever finer choices that stays near `finer` at the probes."""
        passes = partial(self._passes, finer=finer, shares=shares)
        return [*choices, otherwise][bisect_left(choices, True, key=passes)]

    def _passes(
        self, choice: Choice, finer: tuple[Array, Array | float], shares: tuple[float, float]
    ) -> bool:
        values, errors = self._probe(choice)
        found = _error(values, finer[0]), self._trust * np.max(errors - finer[1])
        return all(
            error <= share * self._tolerance for error, share in zip(found, shares, strict=True)
        )


def _of_t2(share: float) -> Truncation:
    """The basis errs with either sign from AP to AP, so it may be coarser than the directions."""
    return Truncation(share, 8 * share)


def _for_t3(share: float) -> float:
    """Return the share at which T3, about 1% of the interference, is as good as T2 at `share`."""
    return 30 * share


def _error(values: Array, truth: Array) -> float:
    return float(ratio(abs(values - truth), truth).max())
