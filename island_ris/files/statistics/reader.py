"""An open file of statistics, whose realizations are read one at a time."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.channel import checks
from island_ris.channel.assembly import OF_SURFACES
from island_ris.channel.readings import ORDERS
from island_ris.channel.statistics import PER_LINK, SCALARS, SHARED, VARIABLES, WORDS
from island_ris.errors import InputError
from island_ris.files.binary.stated_units import unknown
from island_ris.files.binary.stored import Cells, Numbers, Other, Stored, outline, take
from island_ris.files.binary.variables import (
    Level,
    chosen,
    fullest,
    levels,
    open_variables,
    read_value,
)
from island_ris.files.statistics.dimensions import numpy_order
from island_ris.files.statistics.doubts import near_misses
from island_ris.files.statistics.no_surface import doubts_of_no_surface
from island_ris.files.statistics.realizations import LEADS, Stacking, find_stacking

FORMAT_VERSION = 4
VERSION_NAME = "island_ris_statistics_version"
_WANTED = (*VARIABLES, "surfaces", VERSION_NAME)
_MOST_REPEATS = 2**20  # of a scalar that was stacked with the realizations
_PILOTS = ("pilot", "pilot_assignment")
_CLUSTERS = ("serving", "clustering")


class Realization(NamedTuple):
    """The keywords of `ChannelStatistics`, their bare arrays, and what looks like a slip."""

    keywords: dict[str, Any]
    arrays: dict[str, Array]
    notes: list[str]


class StatisticsReader:
    """Reads `count` realizations from a file until `stack` closes."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._notes: list[str] = []
        variables = open_variables(path, stack)
        top, *structs = levels(path, variables)
        self._names = [name for level in (top, *structs) for name in level.fields]
        self._structs = {level.name for level in structs}
        bare = not any(level.holds(OF_SURFACES) for level in (top, *structs))
        excused = set(PER_LINK if bare else ())
        found = self._choose(top, structs, excused) or self._choose(
            top, structs, excused | {"pilot"}
        )
        if not found:
            levels(path, variables, strict=True)  # the statistics may lie in a damaged struct
            found = [fullest([top, *structs], VARIABLES)]
        self._varying, *others = found
        self._fields = [name for level in found for name in level.fields]
        wanted = _beside(self._varying.holds(_WANTED))
        self._shared = {n: v for level in others for n, v in chosen(level, 0, wanted).items()}
        self._first = self._variables(0)
        self._stacking = self._find_stacking(self._first)
        self.count = self._varying.size * self._stacking.count
        checks.within(self._varying.name, self.count, limits.MAX_REALIZATIONS, "realizations")

    def read(self, index: int, rules: Mapping[str, str]) -> Realization:
        """Read one realization. `rules` for pilots and clusters replace what the file has."""
        entry, place = divmod(index, self._stacking.count)
        variables = self._variables(entry) if entry else dict(self._first)
        stacking = self._find_stacking(variables) if entry else self._stacking
        if stacking.count != self._stacking.count:
            raise InputError(f"the structs of {self._varying.name} differ in their realizations")
        for name, axis in stacking.axis.items():
            variables[name] = take(name, variables[name], axis, place, stacking.count)
        notes = [*self._notes, *filter(None, [stacking.warning]), *self._slips(variables)]
        if not variables.keys() & set(OF_SURFACES):
            others = [name for name in self._names if name.lower() not in variables]
            others = [name for name in others if name not in (*self._structs, VERSION_NAME)]
            notes += doubts_of_no_surface(_count(variables.get("surfaces"), least=0), others)
        for array, rule in _PILOTS, _CLUSTERS:
            if rule in rules:
                variables.pop(array, None)
                variables[rule] = rules[rule]
            elif array in variables and isinstance(variables.pop(rule, None), str):
                notes.append(f"holds both {array} and {rule}; {array} is used")
        words = {name: _word(name, variables.pop(name)) for name in WORDS if name in variables}
        arrays = {n: read_value(n, v) for n, v in variables.items() if n in VARIABLES}
        marked = {name: _marked(name, variables[name], array) for name, array in arrays.items()}
        return Realization(marked | words, arrays, notes)

    def _choose(self, top: Level, structs: list[Level], excused: set[str]) -> list[Level]:
        """Return the level that holds the statistics, and any that supplies what it lacks."""

        def complete(*some: Level) -> bool:
            names = {name for level in some for name in level.holds(VARIABLES)}
            return not _lacking(names | excused)

        if complete(top):
            self._notes += [
                f"holds statistics both at the top level and in {level.name}, which is ignored"
                for level in structs
                if level.holds(LEADS) and level.holds((*PER_LINK, *SHARED))
            ]
            return [top]
        if alone := list(filter(complete, structs)):
            if (level := fullest(alone, ())).size > 1:
                return [level, top]
            outside = sorted(top.holds(VARIABLES) & _beside(level.holds(VARIABLES)))
            self._notes += [f"{name} is outside {level.name}, and ignored" for name in outside]
            return [level]
        if helpful := [level for level in structs if complete(level, top)]:
            level = fullest(helpful, VARIABLES)
            inside = level.size > 1 or len(level.holds(VARIABLES)) > len(top.holds(VARIABLES))
            return [level, top] if inside else [top, level]
        return []

    def _slips(self, variables: dict[str, Stored]) -> Iterator[str]:
        for name, meant in self._near_misses([n for n in VARIABLES if n not in variables]):
            yield f"holds {name}, which is ignored; did you mean {meant}?"
        for name, value in variables.items():
            if isinstance(value, Numbers) and unknown(name, value.units):
                yield f"{name} has the unknown units {value.units!r}, and is read as it is"

    def _near_misses(self, absent: list[str]) -> Iterator[tuple[str, str]]:
        return near_misses([n for n in self._fields if n.lower() not in _WANTED], absent)

    def _variables(self, entry: int) -> dict[str, Stored]:
        variables = self._shared | chosen(self._varying, entry, _WANTED)
        if VERSION_NAME in variables:
            stated = read_value(VERSION_NAME, variables.pop(VERSION_NAME), _MOST_REPEATS)
            if (version := checks.positive(VERSION_NAME, np.unique(stated))) > FORMAT_VERSION:
                raise InputError(f"has format version {version:g}; upgrade island_ris to read it")
        if self._varying.size > 1:  # MATLAB fills a field that only other structs have with []
            variables = {name: value for name, value in variables.items() if not _empty(value)}
        if _lacking({*variables, "pilot", *PER_LINK}):  # those are left to ChannelStatistics
            lacking = _lacking({*variables, *PER_LINK})
            found = ", ".join(variables) or "none of the statistics"
            slips = self._near_misses(lacking)
            hints = "".join(f". Is {name} meant to be {meant}?" for name, meant in slips)
            raise InputError(f"lacks {', '.join(lacking)}; found {found}{hints}")
        return variables

    def _find_stacking(self, variables: dict[str, Stored]) -> Stacking:
        arrays = {n: v for n, v in variables.items() if n in VARIABLES and n not in WORDS}
        stated = variables.get("axis_order")
        if stated is not None:
            stated = checks.word("axis_order", _word("axis_order", stated), ("numpy", "matlab"))
        plain = "beta" in arrays and "antennas" not in arrays
        antennas = 1 if plain else _count(variables.get("antennas"))
        return find_stacking(arrays, antennas, _count(variables.get("surfaces")), stated)


def _lacking(names: set[str]) -> list[str]:
    """List what a set of variables needs to be a realization."""
    direct = [] if names & set(LEADS) else ["beta"]
    pilot = [] if names & set(_PILOTS) else ["pilot"]
    matrices = () if names >= set(SHARED) else PER_LINK
    return [*direct, *pilot, *(name for name in (*SCALARS, *matrices) if name not in names)]


def _beside(names: set[str]) -> set[str]:
    """Return the variables that may join these, as they neither repeat nor replace one."""
    wanted = set(_WANTED) - names
    pairs = [(pair[:1], pair[1:]) for pair in (LEADS, _PILOTS, _CLUSTERS)]
    for first, second in (*pairs, (PER_LINK, SHARED)):
        for present, rivals in ((first, second), (second, first)):
            wanted -= set(rivals if names.intersection(present) else ())
    return wanted


def _word(name: str, value: Stored) -> Stored:
    if isinstance(value, Other):
        raise InputError(f"{name} is {value.what}; expected text in single quotes")
    return value


def _empty(value: Stored) -> bool:
    return isinstance(value, Numbers) and not math.prod(value.shape)


def _count(value: Stored | None, least: int = 1) -> int | None:
    """Return the whole number from `least` that a variable holds or repeats, if it does."""
    if isinstance(value, Numbers) and math.prod(value.shape) <= _MOST_REPEATS:
        found = np.unique(value.read())
        if found.size == 1 and least <= found[0].real < 2**31 and found[0] == int(found[0].real):
            return int(found[0].real)
    return None


def _marked(name: str, value: Stored, array: Array) -> Any:
    """Tell `ChannelStatistics` what the file has shown of an array's axes."""
    if isinstance(value, Numbers) and (order := numpy_order(name, value.dimensions)):
        return checks.Settled(array.transpose(order))
    if isinstance(value, Cells) and name in ORDERS and (outer := outline(name, value)[0]):
        return checks.Matrices(array if len(outer) == 1 else map(list, array))
    return array
