"""Which form of a maximum-ratio link serves each accuracy."""

from functools import cached_property
from typing import Any

from island_ris.links.maximum_ratio.calibration import Calibration, Choice
from island_ris.links.maximum_ratio.closed_form import ClosedForm
from island_ris.links.maximum_ratio.surfaces import TINY
from island_ris.objective.form import Accuracy, Form
from island_ris.precision import DOUBLE, ROUGH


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
