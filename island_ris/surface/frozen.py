"""The fourth moments at one phase vector, where they are linear in the powers."""

from collections.abc import Sequence

import numpy as np

from island_ris.arrays import Array
from island_ris.precision import as_real
from island_ris.surface.moments import Moments, QuadraticForm, Slopes, Term, from_form
from island_ris.surface.pilots import Pilots


class FrozenTerms:
    """Exact `terms` at v, (1, N), computed once for each user sending alone."""

    def __init__(self, terms: Sequence[Term], v: Array, traces: Array, pilots: Pilots) -> None:
        alone = [term(v, np.eye(len(pilots.index)), traces) for term in terms]
        (self._form,) = (each.form() for each in alone if each.form)
        (self._local,) = (each.local for each in alone if each.local is not None)
        self._pilots, self.footprint = pilots, len(alone) * self._form.grams[0].nbytes

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        """Return the moments, whatever `v` is."""
        grams, local = self._form.grams, self._local

        def mixed(each: Array) -> Array:
            return (powers @ _rows(each)).view(each.dtype).reshape(-1, *each.shape[1:])

        def pullback(d_grams: Array, d_local: Array) -> Slopes:
            d_grams = (d_grams if np.iscomplexobj(grams) else d_grams.real).astype(grams.dtype)
            return Slopes(powers=_rows(d_grams) @ _rows(grams).T + _rows(d_local) @ _rows(local).T)

        form = QuadraticForm(self._form.mixing, mixed(grams))
        return from_form(form, mixed(local), self._pilots, pullback)


def _rows(array: Array) -> Array:
    return as_real(array).reshape(len(array), -1)
