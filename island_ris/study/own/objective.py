"""The objective that a design of one's own gets. It may be copied, and sent to other processes."""

import copy
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike

from island_ris.arrays import FIRST, Array, Origin
from island_ris.blas import one_blas_thread
from island_ris.channel.statistics import ChannelStatistics
from island_ris.links.checked import CheckedThroughput
from island_ris.objective.system import System
from island_ris.search.options import SearchOptions
from island_ris.search.problem import GRADIENT_COST
from island_ris.study.own.answers import shares, tried_phases
from island_ris.study.own.tally import Tally
from island_ris.study.own.watch import EVALUATING, Watch


class Aim(NamedTuple):
    """All that the objective is made from."""

    stats: ChannelStatistics
    tolerance: float
    system: System
    origin: Origin


class Call:
    """One call of a design. All copies of its objective in one process share this."""

    def __init__(self, aim: Aim, tally: Tally, watch: Watch) -> None:
        self.aim, self.tally, self.watch = aim, tally, watch
        _calls[tally.path] = self

    @cached_property
    def f(self) -> CheckedThroughput:
        """The objective that nobody counts."""
        return CheckedThroughput(*self.aim, searching=True)

    def __deepcopy__(self, _: object) -> "Call":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        tally = self.tally
        return _arrived, (self.aim, tally.path, tally.own_count)


_calls: "WeakValueDictionary[Path, Call]" = WeakValueDictionary()
_latest: list[Call] = []  # so that a pool's worker calibrates once, and not for each task


def _arrived(aim: Aim, path: Path, count: int) -> Call:
    if (call := _calls.get(path)) is None:
        _latest[:] = [call := Call(aim, Tally(path, count), Watch())]
    return call


class CountedObjective:
    """What a design of one's own maximises, in Mbit/s, within the study's tolerance.

    Attributes:
        elements: The length of a phase vector: S·N, or the number of groups.
        budget: The evaluations that `ide` gets. Nothing enforces it.
        phase_bits: The resolution to which the answer is rounded; 0 for none.
        variables: The names of what the surfaces set. Those after `phases` are keywords here.
    """

    def __init__(
        self,
        stats: ChannelStatistics,
        system: System,
        options: SearchOptions,
        poll: Callable[[], None],
        origin: Origin = FIRST,
    ) -> None:
        hardware, self.phase_bits = system.hardware(stats), options.phase_bits
        self.elements, self.variables = hardware.panel.groups, hardware.names
        self.budget = (options.islands or 1) * options.population * (options.generations + 1)
        self._call = Call(Aim(stats, options.tolerance, system, origin), Tally(), Watch(poll))

    @cached_property
    def stats(self) -> ChannelStatistics:
        """A copy of the realization."""
        return copy.deepcopy(self._call.aim.stats)

    @property
    def power_shape(self) -> tuple[int, ...]:
        """That of one vector's powers: (K,), or (M, K) in the downlink."""
        with EVALUATING, one_blas_thread():
            return self._call.f._link.powers.shape

    @property
    def evaluations(self) -> int:
        """Those made so far, by all copies. A value counts 1, and a value with gradients 3."""
        with EVALUATING:
            return self._call.tally.count()

    @evaluations.setter
    def evaluations(self, count: int) -> None:
        with EVALUATING:  # a design may charge itself for work of its own
            self._call.tally.add(count - self.evaluations, -np.inf)

    def __call__(self, phases: ArrayLike, powers: ArrayLike | None = None, **more: Any) -> Any:
        """Return the value of one vector or of a population, at the nearest allowed phases."""

        def value(f: CheckedThroughput, phases: Array, powers: Any, **more: Any) -> list[Any]:
            return [f._values(phases, powers, more, self.phase_bits)]

        return self._counted(value, phases, powers, more, 1)[0]

    def value_and_gradient(
        self, phases: ArrayLike, powers: ArrayLike | None = None, **more: Any
    ) -> tuple[Any, Array]:
        """Return the value and its gradient with respect to the phases, which are not rounded."""
        value, gradient = self._counted(CheckedThroughput.value_and_gradient, phases, powers, more)
        return value, gradient

    def value_and_gradients(
        self, phases: ArrayLike, powers: ArrayLike, **more: Any
    ) -> tuple[Any, Array, Array]:
        """Return the value and its gradients with respect to the phases and to the powers."""
        both = CheckedThroughput.value_and_gradients
        value, gradient, d_powers = self._counted(both, phases, powers, more)
        return value, gradient, d_powers

    def _counted(
        self,
        method: Callable[..., Any],
        phases: Any,
        powers: Any,
        more: dict[str, Any],
        cost: int = GRADIENT_COST,
    ) -> Any:
        call = self._call
        call.watch.check()
        phases = tried_phases(phases)
        with EVALUATING, one_blas_thread():
            powers = None if powers is None else shares(powers, call.f, phases, **more)
            found = method(call.f, phases, powers, **more)
            on_grid = cost == 1 or not self.phase_bits
            call.tally.add(cost * np.size(found[0]), np.max(found[0]) if on_grid else -np.inf)
        return found
