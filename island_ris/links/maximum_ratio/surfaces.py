"""How each surface's traces and fourth moments are computed: exactly, truncated, or roughly."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from island_ris.channel.directions import EXACT_UP_TO
from island_ris.channel.layout import PlanarLayout
from island_ris.estimation.network import Network
from island_ris.hardware.base import Hardware
from island_ris.links.maximum_ratio.relevance import Relevance
from island_ris.moments.coherent import CoherentTerm
from island_ris.moments.diffuse import DiffuseTerms
from island_ris.moments.frozen import FrozenTerms
from island_ris.moments.local import LocalTerm
from island_ris.moments.rays import RayTerm
from island_ris.moments.shared import SharedTerms
from island_ris.moments.spectral import SpectralTerms
from island_ris.moments.subspaces import UNTRUNCATED, Projection, Subspaces, Truncation
from island_ris.moments.terms import Term
from island_ris.moments.traces import Traces, traces_of
from island_ris.precision import DOUBLE, Precision

TINY = 16
"""With no more elements than this, a truncation saves no time."""

# The surrogate trades its error, about 1%, for speed: its peaks need only lie near the true ones.
_SURROGATE_DIRECTIONS = 1.4  # times √N are kept, as the rank of a cluster of angles grows like that
_SURROGATE_SHARES = 0.01, 0.05  # but the power that it leaves out stays within these bounds
_SURROGATE_BASIS = 0.15  # the error of the paths' matrices in T2, for each part of a path
_SURROGATE_TRACES = 2e-2  # and in the traces, which make the signal and so need more
# A gain lifts what is left out too, and without these, climbs found peaks that were 20% too high.
# Two faces take the first alone: with it, a STAR search finds peaks that it missed by 2%.
_FINER_T2, _AMPLIFIED_TRACES = 1 / 3, 0.05  # factors on the errors
_FREE_DIRECTIONS, _FREE_BASIS = 16, 11  # and so many are always kept, as fewer save no time
_SURROGATE_RELEVANCE = 0.1  # a surface whose T2 is less than this beside T1 gets none
_COARSEST = Truncation(0.5, 0.7)  # however weak a surface is; beyond, no restoration holds
# Where scattered paths spread over so many directions, those are too many, and matter little.
_WIDE_SPREAD = 30
_LENIENT = Truncation(1e-4, 1e-4)  # in place of the exact form: under 0.1% off, and far quicker
_OF_PROBES = 1e-4  # the error of the paths' basis in the one term that is estimated


class SurfaceTerms(NamedTuple):
    """How one surface's traces and fourth moments are computed."""

    traces: Traces
    terms: Sequence[Term] = ()

    @property
    def has_local(self) -> bool:
        """Whether T3 is among the terms."""
        return not all(isinstance(term, CoherentTerm | RayTerm) for term in self.terms)


class Truncations(NamedTuple):
    """Of T2, and of T3, which is the smaller term and may be left out."""

    t2: Truncation
    t3: Truncation | None
    for_weights: Truncation | None = None
    """A coarser one of T2, from which LSFD may choose its weights."""


class Surfaces:
    """Builds each `SurfaceTerms` of a network, and keeps the decompositions that they share.

    A truncation is stated for a surface whose T2 rivals T1. A weaker one is truncated further, in
    proportion.

    Args:
        network: The statistics.
        hardware: Whose symmetries allow shortcuts.
        relevances: Of each surface, for the link.
        lsfd: Whether the APs' weights are fitted, which makes them complex.
        full_power: Whether truncated terms will see no powers but the senders' own.
    """

    def __init__(
        self,
        network: Network,
        hardware: Hardware,
        relevances: list[Relevance],
        *,
        lsfd: bool = False,
        full_power: bool = False,
    ) -> None:
        self._network, self._hardware, self._lsfd = network, hardware, lsfd
        self._full_power, self.lenient = full_power, False
        self._projections: dict[tuple[int, Truncation, float], Projection] = {}
        self._exact_terms: dict[int, list[Term]] = {}
        self.amplified = bool((hardware.amplitudes > 1).any())
        self.relevance = [each.share for each in relevances]
        if self.amplified:  # any surface may be the only one that is on
            self.relevance = [max(self.relevance) * (share > 0) for share in self.relevance]
        self.spaces = [
            Subspaces(reflector, each.paths, each.senders, uneven=not hardware.even)
            for reflector, each in zip(network.reflectors, relevances, strict=True)
        ]
        reflectors = network.reflectors
        planar = all(isinstance(each.layout, PlanarLayout) for each in reflectors)
        endless = planar and any(each.from_aps.waves is None for each in reflectors)
        self.estimable = endless and network.stats.elements > EXACT_UP_TO
        """Whether random probes may stand in for the exact form."""
        in_sight = all(each.parts > 1 and each.rays is not None for each in reflectors)
        self.rays_lead = endless and in_sight and max(r.spread() for r in reflectors) > _WIDE_SPREAD
        """Whether `RayTerm` is likely to serve a search, and at less cost than a truncation."""

    @cached_property
    def bare(self) -> list[SurfaceTerms]:
        """All surfaces' exact traces, with no fourth moments."""
        return [SurfaceTerms(traces_of(reflector)) for reflector in self._network.reflectors]

    @cached_property
    def exact(self) -> list[SurfaceTerms]:
        """All surfaces, with no approximation."""
        return [each._replace(terms=self._exact(s)) for s, each in enumerate(self.bare)]

    @property
    def general(self) -> list[SurfaceTerms]:
        """Likewise, and with no shortcut that rests on the hardware's amplitudes."""
        return [each._replace(terms=self._unfrozen(s)) for s, each in enumerate(self.exact)]

    def surrogate(self, precision: Precision, error: float) -> list[SurfaceTerms]:
        """Return all surfaces very cheaply, with no T3. `error` scales what T2 leaves out."""
        if self.rays_lead:
            return self.of_rays(precision, rough=not self.amplified)
        of_traces = _SURROGATE_TRACES * (_AMPLIFIED_TRACES if self.amplified else 1)
        relevant = [s for s, share in enumerate(self.relevance) if share > _SURROGATE_RELEVANCE]
        terms = {s: self.terms(s, self._roughly(s, error), precision) for s in relevant}
        traces = (self.traces(s, of_traces, precision, rough=True) for s in range(len(self.spaces)))
        return [SurfaceTerms(each, terms.get(s, [])) for s, each in enumerate(traces)]

    def of_rays(self, precision: Precision, *, rough: bool = False) -> list[SurfaceTerms]:
        """Return all surfaces with `RayTerm` alone. A `rough` one takes no FFT."""
        found = []
        for spaces in self.spaces:
            of, basis = spaces.reflector, None if rough else spaces.scattered.basis(_OF_PROBES)
            traces = traces_of(of, precision=precision, rough=rough)
            found.append(SurfaceTerms(traces, [RayTerm(of, basis, precision)]))
        return found

    def probed(
        self, probes: range, precision: Precision = DOUBLE, *, rays: bool = True
    ) -> list[SurfaceTerms]:
        """Return all surfaces as these probes see them. All that holds `rays` is exact."""
        found = []
        for s, spaces in enumerate(self.spaces):
            of, names = spaces.reflector, [(s, number) for number in probes]
            terms = _with_rays(spaces, precision) if rays else []
            if probes:
                basis = spaces.scattered.basis(_OF_PROBES)
                terms.append(DiffuseTerms(of, basis, precision, rays=False, probes=names))
            traces = self.bare[s].traces if precision is DOUBLE else traces_of(of, None, precision)
            found.append(SurfaceTerms(traces, terms))
        return found

    def reach(self, to: Truncation) -> bool:
        """Whether every surface has the directions that this truncation keeps."""
        shares = (self._eased(s, to, 0).directions for s in range(len(self.spaces)))
        return all(
            spaces.complete or (spaces.paths.reaches(share) and spaces.incident.reaches(share))
            for spaces, share in zip(self.spaces, shares, strict=True)
        )

    def traces(
        self, surface: int, error: float, precision: Precision, *, rough: bool = False
    ) -> Traces:
        """Return a surface's traces, from a basis that leaves this relative error."""
        spaces = self.spaces[surface]
        return traces_of(spaces.reflector, spaces.basis(error), precision, rough=rough)

    def terms(
        self,
        surface: int,
        to: Truncations,
        precision: Precision,
        *,
        real: bool = True,
        within: Truncation | None = None,
        least: float = 0.0,
    ) -> list[Term]:
        """Return a surface's T2 and T3 at these truncations, or exactly where that costs less.

        `real` is as for `real_weights`. The projections are corners of the one at the truncation
        `within`, which is made once. The surface's relevance counts as no less than `least`.
        """
        spaces, t2 = self.spaces[surface], self._eased(surface, to.t2, least)
        t3 = to.t3 and self._eased(surface, to.t3, least)
        if self.ignores_phases(surface) or (t3 and not _worth_truncating(spaces, t3)):
            return self._exact(surface)
        if spaces.reflector.shared:
            return [SharedTerms(spaces, t2.directions, precision)]
        if (key := (surface, within or to.t2, least)) not in self._projections:
            self._projections[key] = Projection.of(spaces, self._eased(*key))
        whole, real = self._projections[key], self.real_weights(real)
        build = partial(
            CoherentTerm, precision=precision, real=real, full_power=self._full_power, restore=True
        )
        coarse = self._lsfd and to.for_weights and self._eased(surface, to.for_weights, least)
        for_weights = build(whole.coarsen(coarse)) if coarse else None
        coherent = build(whole.coarsen(t2), for_weights=for_weights)
        local = [LocalTerm(whole.coarsen(t3), precision, restore=True)] if t3 else []
        return [coherent, *local]

    def real_weights(self, wanted: bool) -> bool:
        """Whether the paths' weights are real, given whether LSFD is `wanted` to keep to such.

        That is four times cheaper, and costs the SINR only the square of the best weights' small
        imaginary part. Matrix estimates make the weights complex anyway.
        """
        return self._network.scalar and (wanted or not self._lsfd)

    def ignores_phases(self, surface: int) -> bool:
        """Whether no moment of a surface depends on its phases."""
        return self._hardware.constant_amplitude and self.spaces[surface].reflector.uncorrelated

    def _exact(self, surface: int) -> list[Term]:
        if surface not in self._exact_terms:
            reflector, terms = self.spaces[surface].reflector, self._unfrozen(surface)
            if terms and self.ignores_phases(surface):
                v = np.ones((1, len(reflector.before), reflector.layout.elements), complex)
                terms = [FrozenTerms.of(terms, v, traces_of(reflector)(v)[0], reflector.senders)]
            self._exact_terms[surface] = terms
        return self._exact_terms[surface]

    def _unfrozen(self, surface: int) -> list[Term]:
        spaces, real = self.spaces[surface], self.real_weights(False)
        if self.lenient and not self.rays_lead and _worth_truncating(spaces, _LENIENT):
            return _projected(spaces, _LENIENT, real=real)
        return _cheapest_exact(spaces, real=real)

    def _roughly(self, surface: int, error: float) -> Truncations:
        spaces = self.spaces[surface]
        energies = spaces.paths.energies
        kept = round(_SURROGATE_DIRECTIONS * spaces.reflector.layout.elements**0.5)
        share = float(np.clip(energies[kept:].sum() / energies.sum(), *_SURROGATE_SHARES))
        error = min(error, _FINER_T2) if self.amplified or self._hardware.faces > 1 else error
        t2 = Truncation(error * share, error * _SURROGATE_BASIS * spaces.reflector.parts)
        if self.amplified:
            t2 = Truncation(*map(min, t2, spaces.keeping(_FREE_DIRECTIONS, _FREE_BASIS)))
        return Truncations(t2, None)

    def _eased(self, surface: int, to: Truncation, least: float) -> Truncation:
        relevance = min(1, max(self.relevance[surface], least, 1e-30))
        pairs = zip(to, _COARSEST, strict=True)
        return Truncation(*(min(each / relevance, most) for each, most in pairs))


def _cheapest_exact(spaces: Subspaces, *, real: bool) -> list[Term]:
    reflector = spaces.reflector
    if not (reflector.paths.gain.any() and reflector.incident.gain.any()):
        return []
    if reflector.shared and spaces.complete:
        return [SharedTerms(spaces, 0, DOUBLE)]
    large = isinstance(reflector.layout, PlanarLayout) and reflector.layout.elements > TINY
    if large and not (spaces.few and _worth_truncating(spaces, UNTRUNCATED)):
        if reflector.curved:
            return _with_rays(spaces, DOUBLE) + _cheapest_exact(spaces.scattered, real=real)
        return [SpectralTerms(spaces, real=real)]
    return _projected(spaces, UNTRUNCATED, real=real)


def _projected(spaces: Subspaces, to: Truncation, *, real: bool) -> list[Term]:
    """Return T2 and T3 within these subspaces, with nothing restored of what they leave out."""
    kept = Projection.of(spaces, to)
    coherent = CoherentTerm(kept, DOUBLE, real=real, full_power=False, restore=False)
    return [coherent, LocalTerm(kept, DOUBLE, restore=False)]


def _with_rays(spaces: Subspaces, precision: Precision) -> list[Term]:
    """Return the exact terms of every product that holds a line of sight."""
    of, basis = spaces.reflector, spaces.scattered.basis(UNTRUNCATED.basis)
    if of.ap_rays is None and of.rays is None:
        return []
    return [RayTerm(of, basis, precision), DiffuseTerms(of, basis, precision)]


def _worth_truncating(spaces: Subspaces, t3: Truncation) -> bool:
    """Whether T3 at this truncation, in single precision, costs less than `SpectralTerms`."""
    reflector = spaces.reflector
    if reflector.shared or not isinstance(reflector.layout, PlanarLayout):
        return True
    # Each user's multiplications, with those of the DFT counted as 60 more basis matrices, and
    # a factor of 30 for the 4N × 4N plane waves in double precision.
    size, terms = spaces.directions(t3.directions)[0], spaces.basis_size(t3.basis)
    exact = 30 * reflector.layout.elements**2 * (spaces.basis_size(UNTRUNCATED.basis) + 60)
    return terms * size**2 * (2 * size + terms) < exact
