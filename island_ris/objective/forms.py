"""Closed forms of one realization at any accuracy: exact, cut, and a rough sketch."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from island_ris.channel.layout import PlanarLayout
from island_ris.objective.closed_form import ClosedForm, Fallback, Surface
from island_ris.objective.network import Network
from island_ris.objective.relevance import relevances
from island_ris.objective.system import System
from island_ris.objective.utility import Utility
from island_ris.precision import DOUBLE, SINGLE, Precision
from island_ris.receiver.decoder import Decoder
from island_ris.surface.coherent import CoherentTerm
from island_ris.surface.frozen import FrozenTerms
from island_ris.surface.local import LocalTerm
from island_ris.surface.moments import Term
from island_ris.surface.shared import SharedTerms
from island_ris.surface.spectral import SpectralTerms
from island_ris.surface.subspaces import NO_CUT, Cut, Projection, Subspaces
from island_ris.surface.traces import Traces

TINY = 16
"""With no more elements than this, a cut saves no time."""
# The sketch keeps this many times √N directions, but leaves out a share within these bounds.
_SKETCH_DIRECTIONS, _SKETCH_SHARES = 1.4, (0.01, 0.05)
_SKETCH_BASIS, _SKETCH_TRACES = 0.15, 2e-2
_SKETCH_SHARE = 0.1  # the sketch leaves out the T2 of a surface whose relevance is less
_COARSEST = Cut(0.5, 0.7)


class Cuts(NamedTuple):
    """The cuts of T2 and of T3, which is the smaller term and may be left out."""

    t2: Cut
    t3: Cut | None


class Forms:
    """Builds the forms, and keeps the decompositions that they share.

    A cut is stated for a surface whose T2 rivals T1. A weaker surface is cut coarser in proportion.
    """

    def __init__(self, network: Network, system: System) -> None:
        self.network, self.system = network, system
        self.utility = Utility.of(network, system.objective)
        self._lsfd = system.decoding == "lsfd"
        self._projections: dict[tuple[int, Cut], Projection] = {}
        self._exact_terms: dict[int, list[Term]] = {}
        found = relevances(network, lsfd=self._lsfd)
        self.shares = [each.share for each in found]
        self.spaces = [
            Subspaces(reflector, each.paths, each.users)
            for reflector, each in zip(network.reflectors, found, strict=True)
        ]

    @cached_property
    def exact(self) -> ClosedForm:
        """The form with no approximation."""
        surfaces = [
            Surface(Traces.exact(reflector), self.exact_terms(s))
            for s, reflector in enumerate(self.network.reflectors)
        ]
        return self.join(surfaces, DOUBLE, real=False)

    @cached_property
    def sketch(self) -> ClosedForm:
        """A very cheap form, a few percent off, whose peaks lie near the true ones."""
        if self.network.stats.elements <= TINY:
            return self.exact
        precision = SINGLE if self.network.fits_single_precision() else DOUBLE
        surfaces = [
            Surface(
                self.traces(s, _SKETCH_TRACES, precision),
                self.terms(s, self._sketch_cuts(s), precision) if share > _SKETCH_SHARE else [],
            )
            for s, share in enumerate(self.shares)
        ]
        return self.join(surfaces, precision)

    def join(
        self,
        surfaces: Sequence[Surface],
        precision: Precision,
        fallback: Fallback | None = None,
        *,
        real: bool = True,
    ) -> ClosedForm:
        """Return the form of these surfaces. `real` is as for `terms`."""
        decoder = Decoder(self.network.pilots, lsfd=self._lsfd, real=self._real(real))
        return ClosedForm(self.network, surfaces, decoder, self.utility, precision, fallback)

    def traces(self, surface: int, cut: float, precision: Precision) -> Traces:
        """Return a surface's traces, from a basis that leaves this relative error."""
        spaces = self.spaces[surface]
        return Traces(spaces.reflector.users, *spaces.basis(cut), precision)

    def terms(
        self,
        surface: int,
        cuts: Cuts,
        precision: Precision,
        *,
        real: bool = True,
        within: Cut | None = None,
    ) -> list[Term]:
        """Return a surface's T2 and T3 at these cuts, or exactly where that costs less.

        `real` keeps LSFD to real weights where the receiver allows. That is four times cheaper, and
        costs the SINR only the square of the best weights' small imaginary part. The projections
        are corners of the one at the cut `within`, which is made once.
        """
        spaces, t2 = self.spaces[surface], self._eased(surface, cuts.t2)
        t3 = cuts.t3 and self._eased(surface, cuts.t3)
        if spaces.reflector.ignores_phases or (t3 and not self._worth_cutting(spaces, t3)):
            return self.exact_terms(surface)
        if spaces.reflector.shared:
            return [SharedTerms(spaces, t2.directions, precision)]
        if (key := (surface, within or cuts.t2)) not in self._projections:
            self._projections[key] = Projection.of(spaces, self._eased(*key))
        whole, full = self._projections[key], self.system.power == "full"
        coherent = CoherentTerm(
            whole.coarsen(t2), precision, real=self._real(real), full_power=full, restore=True
        )
        return (
            [coherent, LocalTerm(whole.coarsen(t3), precision, restore=True)] if t3 else [coherent]
        )

    def exact_terms(self, surface: int) -> list[Term]:
        """Return a surface's terms with no approximation."""
        if surface not in self._exact_terms:
            self._exact_terms[surface] = self._exactly(self.spaces[surface])
        return self._exact_terms[surface]

    def _exactly(self, spaces: Subspaces) -> list[Term]:
        reflector = spaces.reflector
        if not (reflector.paths.gain.any() and reflector.users.gain.any()):
            return []
        terms: list[Term]
        layout, real = reflector.layout, self._real(False)
        if reflector.shared:
            terms = [SharedTerms(spaces, 0, DOUBLE)]
        elif isinstance(layout, PlanarLayout) and layout.elements > TINY:
            terms = [SpectralTerms(spaces, real=real)]
        else:
            whole = Projection.of(spaces, NO_CUT)
            coherent = CoherentTerm(whole, DOUBLE, real=real, full_power=False, restore=False)
            terms = [coherent, LocalTerm(whole, DOUBLE, restore=False)]
        if reflector.ignores_phases:
            v = np.ones((1, reflector.layout.elements), complex)
            return [FrozenTerms(terms, v, Traces.exact(reflector)(v)[0], reflector.pilots)]
        return terms

    def _sketch_cuts(self, surface: int) -> Cuts:
        spaces = self.spaces[surface]
        energies = spaces.paths.energies
        tail = energies[round(_SKETCH_DIRECTIONS * len(energies) ** 0.5) :].sum() / energies.sum()
        basis = _SKETCH_BASIS * spaces.reflector.parts
        return Cuts(Cut(float(np.clip(tail, *_SKETCH_SHARES)), basis), None)

    def _real(self, wanted: bool) -> bool:
        """Whether the weights of the paths are real."""
        return self.network.scalar and (wanted or not self._lsfd)

    def _eased(self, surface: int, cut: Cut) -> Cut:
        share = min(1, max(self.shares[surface], 1e-30))
        return Cut(*(min(each / share, most) for each, most in zip(cut, _COARSEST, strict=True)))

    @staticmethod
    def _worth_cutting(spaces: Subspaces, t3: Cut) -> bool:
        """Whether T3 at this cut, in single precision, costs less than the exact terms."""
        reflector = spaces.reflector
        if reflector.shared or not isinstance(reflector.layout, PlanarLayout):
            return True
        size, terms = spaces.directions(t3.directions)[0], spaces.basis_size(t3.basis)
        exact = 30 * reflector.layout.elements**2 * (spaces.basis_size(NO_CUT.basis) + 60)
        return terms * size**2 * (2 * size + terms) < exact
