"""One call of a user's design: the objective that it gets, and the checks of its answer."""

import copy
import inspect
import linecache
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.channel.statistics import ChannelStatistics
from island_ris.element import snap, wrap
from island_ris.errors import InputError
from island_ris.links.checked import CheckedThroughput
from island_ris.objective.system import System
from island_ris.search.options import SearchOptions
from island_ris.search.problem import GRADIENT_COST
from island_ris.search.state import State
from island_ris.study.own.code import Code, failure, place


class DesignFailed(InputError):
    """A user's design raised an exception, or gave an answer that cannot be used."""


class _Escape(BaseException):
    """Carries what our own chores raised past the user's `except Exception`."""


class Objective:
    """What a design of one's own maximises, in Mbit/s, within the study's tolerance.

    Attributes:
        stats: The realization.
        elements: The length of a phase vector, S·N.
        budget: The evaluations that `ide` gets. Nothing enforces it.
        phase_bits: The resolution to which the answer is rounded; 0 for none.
        evaluations: Those made so far. A value counts 1, and a value with gradients 3.
    """

    def __init__(
        self,
        stats: ChannelStatistics,
        system: System,
        options: SearchOptions,
        chores: Callable[[], None],
    ) -> None:
        self.stats, self.elements = copy.deepcopy(stats), stats.surfaces * stats.elements
        self.budget = (options.islands or 1) * options.population * (options.generations + 1)
        self.phase_bits, self.evaluations = options.phase_bits, 0
        self._stats, self._system, self._tolerance = stats, system, options.tolerance
        self._chores, self._records = chores, list[tuple[int, float]]()

    def __call__(self, phases: ArrayLike, powers: ArrayLike | None = None) -> Any:
        """Return the value of one vector or of a population, at the nearest allowed phases."""
        value = self._f(
            snap(checks.numbers("phases", phases), self.phase_bits), self._allowed(powers)
        )
        self._count(value, 1)
        return value

    def value_and_gradient(
        self, phases: ArrayLike, powers: ArrayLike | None = None
    ) -> tuple[Any, Array]:
        """Return the value and its gradient with respect to the phases, which are not rounded."""
        value, gradient = self._f.value_and_gradient(phases, self._allowed(powers))
        self._count(value, GRADIENT_COST, feasible=not self.phase_bits)
        return value, gradient

    def value_and_gradients(self, phases: ArrayLike, powers: ArrayLike) -> tuple[Any, Array, Array]:
        """Return the value and its gradients with respect to the phases and to the powers."""
        self._allowed(powers)
        found = self._f.value_and_gradients(phases, powers)
        self._count(found[0], GRADIENT_COST, feasible=not self.phase_bits)
        return found

    @cached_property
    def _f(self) -> CheckedThroughput:
        return CheckedThroughput(self._stats, self._tolerance, self._system)

    def _allowed(self, powers: ArrayLike | None) -> ArrayLike | None:
        if powers is not None and self._system.power == "full" and (np.asarray(powers) != 1).any():
            raise InputError("powers are given, but power is full; set it to optimised")
        return powers

    def _count(self, value: Any, cost: int, *, feasible: bool = True) -> None:
        self.evaluations += cost * np.size(value)
        if feasible and (not self._records or np.max(value) > self._records[-1][1]):
            self._records.append((self.evaluations, float(np.max(value))))
        try:
            self._chores()
        except Exception as error:
            raise _Escape from error

    def _curve(self, points: int) -> State:
        """Return the best value so far, at evenly spread counts of evaluations."""
        if not self._records:
            return {"spent": np.linspace(0, self.evaluations, points + 1)[1:].round()}
        counts, values = np.array(self._records).T
        spent = np.linspace(self.evaluations, counts[0], points)[::-1].round()
        return {"spent": spent, "best": values[np.searchsorted(counts, spent, side="right") - 1]}

    def _checked(self, answer: object) -> State:
        if answer is None:
            raise InputError("it returned nothing; expected the phases, or (phases, powers)")
        paired = isinstance(answer, tuple) and len(answer) == 2 and np.ndim(answer[0]) > 0
        phases, powers = answer if isinstance(answer, tuple) and paired else (answer, None)
        vector = checks.vector("the phases that it returned", phases, self.elements, "element")
        checked = {"point": snap(wrap(vector), self.phase_bits)}
        if powers is None:
            return checked
        self._allowed(shares := self._f._link.powers.checked(powers))
        return checked | {"powers": shares}


def run_design(code: Code, objective: Objective, rng: np.random.Generator, points: int) -> State:
    """Return a design's answer, with its convergence at so many points."""
    try:
        with _seeded_globally(rng):
            answer = code.function(objective, rng)
    except _Escape as escape:
        assert escape.__cause__ is not None
        raise escape.__cause__ from None
    except (Exception, SystemExit) as error:
        raise DesignFailed(failure(error)) from error
    try:
        return objective._checked(answer) | objective._curve(points) | {"code": code.digest}
    except InputError as error:
        raise DesignFailed(f"{error}{_return_line(code.function)}") from None


@contextmanager
def _seeded_globally(rng: np.random.Generator) -> Iterator[None]:
    """Seed `random` and `np.random` for a while, so that code which uses them repeats too."""
    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    seed = int(copy.deepcopy(rng).integers(2**32))
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])  # noqa: NPY002


def _return_line(function: Callable[..., Any]) -> str:
    """Name the line of a function's only `return`, or else its first."""
    code = getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None)
    if code is None:
        return ""
    lines = {n: linecache.getline(code.co_filename, n) for _, _, n in code.co_lines() if n}
    returns = [number for number, text in lines.items() if text.lstrip().startswith("return")]
    number = returns[0] if len(returns) == 1 else code.co_firstlineno
    return place(code.co_filename, number, linecache.getline(code.co_filename, number))
