"""Which form of a maximum-ratio link serves each accuracy."""

from functools import cached_property
from typing import Any

from island_ris.arrays import Array
from island_ris.links.maximum_ratio.calibration import Calibration, Choice
from island_ris.links.maximum_ratio.closed_form import ClosedForm
from island_ris.links.maximum_ratio.estimate import Estimate, estimate
from island_ris.links.maximum_ratio.surfaces import TINY, SurfaceTerms
from island_ris.objective.form import Accuracy, Form
from island_ris.objective.link import Design, Reported
from island_ris.precision import DOUBLE, ROUGH

# The standard error of an estimated SINR, well within what is promised: 1e-6 up to `EXACT_UP_TO`
# elements, where it counts as exact, and 1e-4 beyond.
_AS_EXACT, _REPORTED = 1e-7, 2.5e-5
_ROUNDS_ON_RAYS = 2  # each costs an eighth of a search there, and peaks are up to 6% apart
_LEAST_PROBES = 12  # with which that error is itself known to a fifth


class MaximumRatio(ClosedForm):
    """A closed form that calibrates itself."""

    def form(self, accuracy: Accuracy) -> Form:
        if accuracy is Accuracy.EXACT:
            return self.form_of(self.surfaces.exact, real=False)
        if self.stats.elements <= TINY:
            return self.at(Accuracy.EXACT).form
        if accuracy is Accuracy.SURROGATE:
            precision = ROUGH if self.network.fits_single_precision() else DOUBLE
            return self.form_of(self.surfaces.surrogate(precision, self.surrogate_error), precision)
        if accuracy is Accuracy.DRAFT and self.surfaces.amplified:  # whose surrogate is finer
            return self.at(Accuracy.SURROGATE).form
        calibration = Calibration(self, guarded=accuracy is Accuracy.GUARDED)
        if accuracy is Accuracy.DRAFT:
            return calibration.form(self.choice.drafted())
        return calibration.form(self.choice if accuracy is Accuracy.FAST else calibration.choose())

    @property
    def estimated(self) -> bool:
        return (self.surfaces.estimable or self.surfaces.rays_lead) and self.tolerance > 0

    @property
    def further_rounds(self) -> int:
        return _ROUNDS_ON_RAYS * self.surfaces.rays_lead

    def report(self, design: Design) -> Reported:
        v, given = design.coefficients, design.powers
        powers = self.full_powers(v) if given is None else given
        if not (found := self._estimate(v, powers)):
            return super().report(design._replace(powers=powers))
        errors = found.errors * self.surfaces.estimable
        return Reported.of(powers, found.values, errors, self.stats.users)

    def frozen_at(self, v: Array) -> list[SurfaceTerms]:
        found = self._estimate(v, None)
        return found.surfaces if found else super().frozen_at(v)

    def _estimate(self, v: Array, powers: Array | None) -> Estimate | None:
        aim = _REPORTED if self.surfaces.estimable else _AS_EXACT
        return estimate(self, v, powers, aim, _LEAST_PROBES) if self.estimated else None

    @cached_property
    def choice(self) -> Choice:
        """The truncations of the fast form."""
        return Calibration(self, guarded=False).choose()

    def export_set_up(self) -> Any:
        """Calibrate, and return the choice with the decompositions that a search needs."""
        choice, _ = self.choice, self.at(Accuracy.SURROGATE)
        return choice, [each.found for each in self.surfaces.spaces]

    def import_set_up(self, exported: Any) -> None:
        self.choice = Choice(*exported[0])
        for spaces, found in zip(self.surfaces.spaces, exported[1], strict=True):
            spaces.found.update(found)
