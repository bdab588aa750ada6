"""One call of a user's design, from its seed to its checked answer."""

import copy
import linecache
import random
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from island_ris.channel import checks
from island_ris.circle import wrap
from island_ris.errors import InputError
from island_ris.hardware.panel import Panel
from island_ris.study.outcomes import Answer
from island_ris.study.own.answers import answered_phases, answered_variable, shares
from island_ris.study.own.code import Code, failure, place
from island_ris.study.own.objective import Call, CountedObjective
from island_ris.study.own.source import code_of
from island_ris.study.own.watch import EVALUATING, Interrupted


class DesignFailed(InputError):
    """A user's design raised an exception, or gave an answer that cannot be used."""


def run_design(
    code: Code, objective: CountedObjective, rng: np.random.Generator, points: int
) -> Answer:
    """Return a design's answer, with its convergence at so many points."""
    call, bits, imported = objective._call, objective.phase_bits, len(code.surroundings.modules)
    try:
        with _seeded_globally(rng), code.surroundings.entered():
            answer = call.watch.call(lambda: code.function(objective, rng))
    except Interrupted as interruption:
        assert interruption.__cause__ is not None
        raise interruption.__cause__ from None
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        raise DesignFailed(failure(error)) from error
    finally:
        with EVALUATING:
            call.tally.close()
            curve = call.tally.curve(points)
    try:
        code.require_unedited(imported)
        return _checked(code.name, answer, call, bits) | curve
    except InputError as error:
        raise DesignFailed(f"{error}{_return_line(code.function)}") from None


def _checked(name: str, answer: Any, call: Call, bits: int) -> Answer:
    link = call.f._link
    given = _named(answer, link.hardware.panel)
    phases, powers = given.pop("phases"), given.pop("powers", None)
    variables = {"phases": wrap(answered_phases(name, phases, link.hardware.panel, bits))}
    for key, each in given.items():
        variables[key] = answered_variable(name, link.hardware, key, each, bits)
    on_grid = link.hardware.space(bits).snap(link.hardware.one_design(variables))
    checked: Answer = {"variables": variables}
    if powers is not None:
        checked["powers"] = link.powers.checked(
            shares(powers, call.f, **link.hardware.variables(on_grid))
        )
    return checked


def _named(answer: Any, panel: Panel) -> dict[str, Any]:
    """Return what an answer gives, by name."""
    if isinstance(answer, Mapping) and "phases" in answer:
        return {key: each for key, each in answer.items() if each is not None or key == "phases"}
    if answer is None or isinstance(answer, Mapping):
        found = "nothing" if answer is None else f"an object of type {type(answer).__name__}"
        raise InputError(
            f"it returned {found}; expected the phases, or (phases, powers), or a dict of these "
            "and any gains or splits"
        )
    paired = isinstance(answer, tuple | list) and len(answer) == 2
    if paired and panel.groups:
        size = checks.numeric("the phases that it returned", answer[0]).size
        paired = size in (panel.groups, panel.members.size)
    return dict(zip(("phases", "powers"), answer, strict=True)) if paired else {"phases": answer}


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
    if (code := code_of(function)) is None:
        return ""
    lines = {n: linecache.getline(code.co_filename, n) for _, _, n in code.co_lines() if n}
    returns = [number for number, text in lines.items() if text.lstrip().startswith("return")]
    number = returns[0] if len(returns) == 1 else code.co_firstlineno
    return place(code.co_filename, number, linecache.getline(code.co_filename, number))
