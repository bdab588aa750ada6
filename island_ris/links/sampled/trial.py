"""One phase vector under one sample: its SINRs, their standard errors, and their pullback.

Fitting weights to n draws leaves a bias: the mean squared error 1/(1 + SINR) falls short by
about M/n of itself. The *summed* error therefore falls short by the same amount whatever n is. So
such a sample starts with a warm-up, and only what later draws add to that sum is counted. What each
batch adds is also one independent estimate, and their spread gives the standard error.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from island_ris.arrays import Array
from island_ris.channel.senders import Senders
from island_ris.links.sampled.combiners import Combiner
from island_ris.links.sampled.estimates import PilotFilters
from island_ris.links.sampled.fading import Draws
from island_ris.links.sampled.gains import GainGradients, GainSums, pull_gains

_LEAST_LEFT = 0.01  # of an SINR that is all bias: a rate too small to sample is still not 0


class Sample(NamedTuple):
    """Independent batches of blocks, which are the same each time that they are drawn."""

    batches: Sequence[Callable[[], Iterable[Draws]]]
    warm_up: bool = False
    """Whether the first batch only serves to fit weights."""


class BoundGradients(NamedTuple):
    """What a link's SINRs pass back."""

    gains: GainGradients
    powers: Callable[[Array], Array]
    """Gives the gradient of the powers, from E|X_ki|²."""
    delta: Array | float = 0.0
    errors: Array | float = 0.0
    v: Array | float = 0.0
    """Apart from the way through the channels."""


class Bounded(NamedTuple):
    """The use-and-then-forget SINRs of some sums, with the powers and weights behind them."""

    sinr: Array
    powers: Array
    weights: Array | None
    pullback: Callable[[Array], BoundGradients]


class Bound(Protocol):
    """A direction of the data, at given powers."""

    def products(self, combiners: Array, channels: Array) -> Sequence[Array]:
        """Add up the second moments that it needs, over one block."""

    def __call__(self, sums: GainSums) -> Bounded:
        """Return the SINRs."""


class _Passed(NamedTuple):
    """One block at the combiners' output."""

    combiners: Array
    channels: Array
    pullback: Callable[[Array, Array], tuple[Array, Array, Array, Array]]
    """From the gradients of those two, gives those of v, F, C and η."""


class Trial:
    """The coefficients `v`, (F, S·N), with the receiver that they call for."""

    def __init__(
        self,
        v: Array,
        senders: Senders,
        filters: PilotFilters,
        pull_delta: Callable[[Array], Array],
        combiner: Combiner,
    ) -> None:
        self.v, (self._seen, self._pull_seen), self._pull_delta = v, senders.seen(v), pull_delta
        self.filters, self._combiner = filters, combiner
        self._latest: tuple[Draws, _Passed] | None = None

    def sums(self, sample: Sample, bound: Bound) -> Iterable[GainSums]:
        """Yield the running sums after each batch. They are one object, which grows."""
        total = None
        for batch in sample.batches:
            for block in batch():
                combiners, channels, _ = self._passed(block)
                sums = GainSums.of(combiners, channels, bound.products(combiners, channels))
                if total is None:
                    total = sums
                else:
                    total.add(sums)
            assert total is not None
            yield total

    def total(self, sample: Sample, bound: Bound) -> GainSums:
        """Return the sums over the whole sample."""
        *_, total = self.sums(sample, bound)
        return total

    def estimate(self, sample: Sample, bound: Bound, *, errors: bool = False) -> "SampledSinrs":
        """Return the SINRs, and if asked their standard `errors`."""
        steps, last = [], len(sample.batches) - 1
        for number, sums in enumerate(self.sums(sample, bound)):
            if errors or number == last or (sample.warm_up and number == 0):
                steps.append((sums.draws, bound(sums)))
        return SampledSinrs(self, sample, steps)

    def pullback(self, sample: Sample, draws: int, d: BoundGradients) -> tuple[Array, Array, Array]:
        """Return the gradients of v, of the bound's powers, and of the η in the combiners."""
        totals: list[Array] = []
        for block in (block for batch in sample.batches for block in batch()):
            combiners, channels, pull = self._passed(block)
            d_combiners, d_channels, received = pull_gains(combiners, channels, d.gains, draws)
            parts = [*pull(d_combiners, d_channels), received]
            totals = [a + b for a, b in zip(totals, parts, strict=True)] if totals else parts
        d_seen, d_filters, d_errors, d_eta, received = totals
        d_delta = self.filters.pullback(d_filters, d_errors + d.errors) + d.delta
        d_v = self._pull_seen(d_seen) + self._pull_delta(d_delta) + d.v
        return d_v, d.powers(received), d_eta

    def _passed(self, block: Draws) -> _Passed:
        """Send a block through the receiver. A sample of one block needs no second pass."""
        if self._latest and self._latest[0] is block:
            return self._latest[1]
        self._latest = None
        channels, pull_channels = block.channels(self._seen)
        estimates, pull_estimates = self.filters(channels, block.noise)
        combiners, pull_combiners = self._combiner(estimates)

        def pullback(d_combiners: Array, d_channels: Array) -> tuple[Array, Array, Array, Array]:
            d = pull_combiners(d_combiners)
            d_heard, d_filters = pull_estimates(d.estimates)
            return pull_channels(d_channels + d_heard), d_filters, d.errors, d.powers

        self._latest = block, _Passed(combiners, channels, pullback)
        return self._latest[1]


class SampledSinrs:
    """The `sinr` from the SINRs of ever more draws, in `steps`, and its standard `error`."""

    def __init__(self, trial: Trial, sample: Sample, steps: list[tuple[int, Bounded]]) -> None:
        self._trial, self._sample, self._steps = trial, sample, steps
        self.powers = steps[-1][1].powers
        # What the first n draws explain of the symbols' power, summed: n (1 − 1/(1 + SINR)).
        draws = np.array([0, *(n for n, _ in steps)])[int(sample.warm_up) :, None]
        explained = [n * each.sinr / (1 + each.sinr) for n, each in steps]
        explained = explained if sample.warm_up else [0 * explained[0], *explained]
        self._counted, self._sizes = draws[-1, 0] - draws[0, 0], np.diff(draws, axis=0)
        self._shares = np.diff(explained, axis=0) / self._sizes
        self._share = (explained[-1] - explained[0]) / self._counted
        fitted = steps[-1][1].sinr
        self.sinr = fitted
        if sample.warm_up:
            self.sinr = np.maximum(self._share / (1 - self._share), _LEAST_LEFT * fitted)
        self._floored = self.sinr == _LEAST_LEFT * fitted

    @property
    def error(self) -> Array:
        """The standard error of each SINR, if every batch is among the steps."""
        squares = (self._sizes * (self._shares - self._share) ** 2).sum(axis=0)
        error: Array = np.sqrt(squares / (len(self._sizes) - 1) / self._counted)
        error *= (1 + self.sinr) ** 2
        return error

    def pullback(self, d_sinr: Array) -> tuple[Array, Array, Array]:
        """As `Trial.pullback`."""
        sample, (draws, whole) = self._sample, self._steps[-1]
        if not sample.warm_up:
            return self._trial.pullback(sample, draws, whole.pullback(d_sinr))
        first, warm = self._steps[0]
        d_explained = np.where(self._floored, 0, d_sinr) * (1 + self.sinr) ** 2 / self._counted
        d_whole = d_explained * draws / (1 + whole.sinr) ** 2 + _LEAST_LEFT * d_sinr * self._floored
        d_warm = -d_explained * first / (1 + warm.sinr) ** 2
        a = self._trial.pullback(sample, draws, whole.pullback(d_whole))
        b = self._trial.pullback(Sample(sample.batches[:1]), first, warm.pullback(d_warm))
        return a[0] + b[0], a[1] + b[1], a[2] + b[2]
