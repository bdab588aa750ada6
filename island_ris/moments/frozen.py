"""The fourth moments at one vector v, where they are linear in the powers."""

from collections.abc import Sequence

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.senders import Senders
from island_ris.moments.terms import (
    Moments,
    QuadraticForm,
    Term,
    TermGradients,
    by_sender_from_pullback,
    from_grams,
)
from island_ris.precision import as_real


class FrozenTerms:
    """Exact `terms` at v, (1, F, N), computed once for each sender alone."""

    def __init__(self, terms: Sequence[Term], v: Array, traces: Array, senders: Senders) -> None:
        alone = [term(v, np.eye(len(senders.pilot)), traces) for term in terms]
        (self._form,) = (each.quadratic_form() for each in alone if each.quadratic_form)
        (self._local,) = (each.local for each in alone if each.local is not None)
        self._senders, self.footprint = senders, len(alone) * self._form.grams[0].nbytes

    by_sender = by_sender_from_pullback

    def __call__(self, v: Array, powers: Array, traces: Array) -> Moments:
        """Return the moments, whatever `v` is: Σ_i η_i times those of sender i alone."""
        grams, local = self._form.grams, self._local

        def summed(alone: Array) -> Array:
            return (powers @ _rows(alone)).view(alone.dtype).reshape(-1, *alone.shape[1:])

        def pullback(d_grams: Array, d_local: Array) -> TermGradients:
            d_grams = (d_grams if np.iscomplexobj(grams) else d_grams.real).astype(grams.dtype)
            d_powers = _rows(d_grams) @ _rows(grams).T + _rows(d_local) @ _rows(local).T
            return TermGradients(powers=d_powers)

        form = QuadraticForm(self._form.mixing, summed(grams))
        return from_grams(form, summed(local), self._senders, pullback)


def _rows(array: Array) -> Array:
    return as_real(array).reshape(len(array), -1)
