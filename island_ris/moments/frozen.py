"""The fourth moments at one vector v, where they are linear in the powers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.senders import Senders
from island_ris.moments.terms import Grams, GramTerm, Term, TermGradients
from island_ris.precision import as_real


@dataclass
class FrozenTerms(GramTerm):
    """Terms that were computed once, for each sender alone. Senders are the first axis."""

    mixing: Array
    senders: Senders
    footprint: int
    grams: Array
    local: Array

    @classmethod
    def of(cls, terms: Sequence[Term], v: Array, traces: Array, senders: Senders) -> Self:
        """Add up unscaled `terms` at v, (1, F, N). Their Gram matrices go on one diagonal."""
        alone = [term(v, np.eye(len(senders.pilot)), traces) for term in terms]
        forms = [each.quadratic_form() for each in alone if each.quadratic_form]
        mixing, start = np.hstack([form.mixing for form in forms]), 0
        kind = np.result_type(*(form.grams for form in forms))
        grams = np.zeros((*forms[0].grams.shape[:2], mixing.shape[1], mixing.shape[1]), kind)
        for form in forms:
            own = slice(start, start := start + form.mixing.shape[1])
            grams[..., own, own] = form.grams
        local = np.sum([each.local for each in alone if each.local is not None], axis=0)
        return cls(mixing, senders, grams[0].nbytes, grams, local)

    def blended(self, other: Self, share: float) -> Self:
        """Return the weighted mean with a like term, which has this `share` in it."""
        grams = self.grams + share * (other.grams - self.grams)
        return replace(self, grams=grams, local=self.local + share * (other.local - self.local))

    def reflected(self, v: Array, traces: Array) -> Callable[[Array], Grams]:
        """Return Σ_i η_i times the moments of sender i alone, whatever `v` is."""
        parts = grams, local = self.grams, self.local

        def pullback(d_grams: Array, d_local: Array) -> tuple[Array, Callable[[], TermGradients]]:
            d_grams = (d_grams if np.iscomplexobj(grams) else d_grams.real).astype(grams.dtype)
            return _rows(d_grams) @ _rows(grams).T + _rows(d_local) @ _rows(local).T, TermGradients

        def at(powers: Array) -> Grams:
            summed = [(powers @ _rows(x)).view(x.dtype).reshape(-1, *x.shape[1:]) for x in parts]
            return Grams(summed[0], summed[1], pullback)

        return at


def _rows(array: Array) -> Array:
    return as_real(array).reshape(len(array), -1)
