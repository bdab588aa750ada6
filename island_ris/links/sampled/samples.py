"""What sampled links share: which draws each accuracy gets. No search sees the exact form's."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cache, cached_property, partial

import numpy as np

from island_ris import limits
from island_ris.arrays import FIRST, Array, Origin, blocks, keep_heap, stream
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError
from island_ris.estimation.network import Network
from island_ris.links.sampled.combiners import COMBINERS, Known
from island_ris.links.sampled.estimates import Covariances, PilotFilters
from island_ris.links.sampled.fading import SHARING, Draws, Sampler
from island_ris.links.sampled.trial import Bound, Sample, Trial
from island_ris.objective.form import Accuracy, Form, Sinrs
from island_ris.objective.link import Design, Link, Reported
from island_ris.objective.system import System
from island_ris.objective.throughput import BROKEN

_BATCHES = 50  # behind a standard error: enough to know the error itself within a tenth
# The fixed draws on which a search ranks its vectors, and on which a population explores. More rank
# closer rivals rightly, and cost in proportion.
FAST_DRAWS, SURROGATE_DRAWS = 256, 64
# Behind one noisy gradient: fewer allow more steps, whose fixed cost then dominates.
STEP_DRAWS = 48
_WARM_UP = 2  # draws for each weight that is fitted; with fewer, their bias is not yet steady
# A block has at most so many draws, and so many channels' entries. More save calls, and fall out of
# the cache. Neither counts the surfaces, so that a network without them meets the same draws.
_BLOCK_DRAWS, _BLOCK_ENTRIES = 64, 2**19
_KEPT_BYTES = 2**27  # a search's fixed draws are drawn anew for each use if they need more


class Sampled(Link):
    """A link whose moments are means over draws. A subclass gives a `guide` and a `bound`."""

    finest_search = Accuracy.FAST
    adaptive = False
    """Whether the combiners follow the powers. A precoder does not."""

    def __init__(
        self,
        stats: ChannelStatistics,
        system: System,
        tolerance: float = 0.0,
        origin: Origin = FIRST,
    ) -> None:
        super().__init__(stats, system, tolerance, origin)
        # They must fit four times: a total, a block's, and a solver's.
        what = 'the sampled moments, which clustering = "dynamic" makes far smaller,'
        limits.require_memory(4 * self.sums_bytes, what)

    @property
    @abstractmethod
    def sums_bytes(self) -> int:
        """The size of the second moments."""

    @abstractmethod
    def bound(self, trial: Trial, powers: Array | None, sample: Sample) -> Bound:
        """Return what turns this trial's sums into SINRs. Inside, powers are all senders'."""

    def known_powers(self, powers: Array | None) -> Array:
        """Return the η inside the combiners."""
        return powers if self.adaptive and powers is not None else self.hardware.senders.power

    @property
    def fitted_weights(self) -> int:
        """The most weights that one user's SINR fits to the draws."""
        return 0

    @cached_property
    def network(self) -> Network:
        """The statistics, with the uplink's noise, which a precoder takes too."""
        return Network.of(self.hardware)

    def trial(self, v: Array, powers: Array | None) -> Trial:
        """Set up the receiver for one v."""
        network, (delta, pull_delta) = self.network, self._covariances(v)
        filters = PilotFilters(network, delta)
        senders, serving, eta = network.senders, network.stats.serving, self.known_powers(powers)
        known = Known(filters.errors, eta, serving, serving | (senders.piloted == 0), network.noise)
        combiner = COMBINERS[self.system.processing](known)
        return Trial(v, senders, filters, pull_delta, combiner)

    def form(self, accuracy: Accuracy) -> Form:
        """No fewer draws could keep a tolerance, so a guarded form is the exact one."""
        if accuracy is Accuracy.GUARDED:
            return self.at(Accuracy.EXACT).form
        if accuracy is Accuracy.EXACT:
            return self._form_of(self.reported_sample())
        if not self.tolerance:
            return self._form_of(self.sample("search", self.system.draws))
        if accuracy is Accuracy.SURROGATE:
            return self._form_of(self.sample("search", SURROGATE_DRAWS, kept=True, fair=False))
        return self._form_of(self.sample("search", FAST_DRAWS, kept=True))

    def resampled(self, key: int) -> Form:
        """Return a form of a few draws, which are those of no other key and of no accuracy."""
        draws = max(STEP_DRAWS, self.fitted_weights)
        return self._form_of(self.sample(f"step {key}", draws, kept=True, fair=False))

    def report(self, design: Design) -> Reported:
        """Return the exact form's SINRs with their standard errors, from one pass."""
        powers = None if design.powers is None else self.with_guests(design.powers)
        trial, sample = self.trial(design.coefficients, powers), self.reported_sample()
        found = trial.estimate(sample, self.bound(trial, powers, sample), errors=True)
        if not ((found.sinr >= 0) & (found.sinr < np.inf)).all():
            raise InputError(BROKEN)
        users, shown = self.stats.users, slice(self.stats.users + len(self.hardware.probes))
        return Reported.of(found.powers[..., :users], found.sinr[shown], found.error[shown], users)

    def reported_sample(self) -> Sample:
        """Return the draws behind every reported value."""
        return self.sample("report", self.system.draws, _BATCHES)

    def sample(
        self, purpose: str, draws: int, batches: int = 1, *, kept: bool = False, fair: bool = True
    ) -> Sample:
        """Return the draws of a purpose. A `fair` sample has a warm-up for any fitted weights."""
        s, warm_up = self.network.stats, _WARM_UP * self.fitted_weights * fair
        parts = blocks(draws, max(SHARING, -(-draws // batches)))
        sizes = [warm_up] * bool(warm_up) + [part.stop - part.start for part in parts]
        entries = s.aps * s.antennas * s.users
        most = max(1, min(_BLOCK_DRAWS, _BLOCK_ENTRIES // entries) // SHARING) * SHARING
        sampler, origin = self._sampler, self.origin

        def batch(number: int) -> Iterator[Draws]:
            rng = partial(stream, *origin, "fading", purpose, number - bool(warm_up) + 1)
            left = range(sizes[number], 0, -most)
            return (sampler(rng(at), min(most, draws)) for at, draws in enumerate(left))

        each = entries + s.surfaces * s.elements * (s.users + s.aps * s.antennas / SHARING)
        if kept and 16 * each * sum(sizes) <= _KEPT_BYTES:
            drawn = cache(lambda number: list(batch(number)))
            return Sample([partial(drawn, n) for n in range(len(sizes))], bool(warm_up))
        return Sample([partial(batch, n) for n in range(len(sizes))], bool(warm_up))

    @cached_property
    def _sampler(self) -> Sampler:
        keep_heap()
        return Sampler(self.network)

    @cached_property
    def _covariances(self) -> Covariances:
        return Covariances(self.network)

    def _form_of(self, sample: Sample) -> Form:
        def sinrs(v: Array, powers: Array | None) -> Sinrs:
            own = None if powers is None else powers[0]
            trial = self.trial(v[0], own)
            found = trial.estimate(sample, self.bound(trial, own, sample))

            def pullback(d_sinr: Array) -> tuple[Array, Array]:
                d_v, d_powers, d_known = found.pullback(d_sinr[0])
                return d_v[None], (d_powers + d_known if self.adaptive else d_powers)[None]

            return Sinrs(found.sinr[None], pullback)

        return Form(self.of_users(sinrs), block=1)
