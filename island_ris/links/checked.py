"""The objective for users' own phases and powers, which are checked first."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.channel.statistics import ChannelStatistics
from island_ris.circle import wrap
from island_ris.errors import InputError
from island_ris.links.choice import link_of
from island_ris.links.sampled.samples import FIRST, Origin
from island_ris.objective.form import Accuracy
from island_ris.objective.system import System
from island_ris.objective.throughput import Throughput


class CheckedThroughput:
    """The methods of `SumThroughput`, for valid settings. It calibrates when first used.

    For a design that is `searching`, a sampled link keeps the draws back that will judge it.
    """

    def __init__(
        self,
        stats: ChannelStatistics,
        tolerance: float,
        system: System,
        origin: Origin = FIRST,
        *,
        searching: bool = False,
    ) -> None:
        self.stats, self.tolerance, self.system = stats, tolerance, system
        self._link, self._origin = link_of(stats, system, tolerance, origin), origin
        self._finest = self._link.finest_search if searching else Accuracy.EXACT
        self._guarded: dict[str, Throughput] = {}

    def __call__(self, phases: ArrayLike, powers: ArrayLike | None = None) -> Any:
        """Return f: a float for one vector, or (I,)."""
        f = self._within_tolerance(with_powers=powers is not None)
        values = f.values(*self._checked(phases, powers))
        return values if np.ndim(phases) == 2 else float(values[0])

    def value_and_gradient(
        self, phases: ArrayLike, powers: ArrayLike | None = None
    ) -> tuple[Any, Array]:
        """Return f and its analytic gradient in Mbit/s per radian: a float and (S·N,).

        For max-min it is the gradient of the weakest user's share.
        """
        return self._gradients(phases, powers, with_powers=powers is not None)[:2]

    def value_and_gradients(self, phases: ArrayLike, powers: ArrayLike) -> tuple[Any, Array, Array]:
        """Return f, and its gradients with respect to the phases and to the powers."""
        return self._gradients(phases, powers, with_powers=True)

    def sinr(self, phases: ArrayLike, powers: ArrayLike | None = None) -> Array:
        """Return each user's linear SINR, (K,). It is exact whatever the tolerance."""
        sinr = self._exact.sinr(*self._checked(phases, powers))
        return sinr if np.ndim(phases) == 2 else sinr.ravel()

    def user_throughput(self, phases: ArrayLike, powers: ArrayLike | None = None) -> Array:
        """Return each user's throughput in Mbit/s, (K,), with no weights and as exact as `sinr`."""
        return self._link.utility.rates(self.sinr(phases, powers))

    def user_throughput_error(self, phases: ArrayLike, powers: ArrayLike | None = None) -> Array:
        """Return the standard error of each `user_throughput`, which is 0 for a closed form."""
        population, shares = self._checked(phases, powers)
        each = [None] * len(population) if shares is None else shares
        reports = map(self._link.report, map(self._link.design, population, each))
        errors = np.array([self._link.utility.rate_errors(r.sinr, r.error) for r in reports])
        return errors.reshape(*np.shape(phases)[:-1], self.stats.users)

    @cached_property
    def _exact(self) -> Throughput:
        return self._link.at(Accuracy.EXACT)

    def _gradients(
        self, phases: ArrayLike, powers: ArrayLike | None, *, with_powers: bool
    ) -> tuple[Any, Array, Array]:
        f = self._within_tolerance(with_powers=with_powers)
        values, slopes, d_powers, _ = f.differential(*self._checked(phases, powers))
        if np.ndim(phases) == 2:
            return values, slopes.imag.copy(), d_powers
        return float(values[0]), slopes[0].imag.copy(), d_powers[0]

    def _within_tolerance(self, *, with_powers: bool) -> Throughput:
        """Return the guarded objective. Full power has a cheaper one of its own."""
        if (power := "optimised" if with_powers else "full") not in self._guarded:
            link, system = self._link, self.system.model_copy(update={"power": power})
            if system != self.system:
                link = link_of(self.stats, system, self.tolerance, self._origin)
            self._guarded[power] = link.at(min(Accuracy.GUARDED, self._finest))
        return self._guarded[power]

    def _checked(self, phases: ArrayLike, powers: ArrayLike | None) -> tuple[Array, Array | None]:
        size = self._link.hardware.size
        array = checks.numbers("phases", phases) if size or np.size(phases) else np.array(phases)
        if array.ndim not in (1, 2) or array.shape[-1] != size:
            raise InputError(f"phases has shape {array.shape}; expected ({size},) or (I, {size})")
        population, allowed = wrap(np.atleast_2d(array)), self._link.powers
        if powers is None:
            return population, None
        shares = allowed.checked(powers, len(array) if array.ndim == 2 else None)
        return population, np.broadcast_to(shares, (len(population), *allowed.shape))
