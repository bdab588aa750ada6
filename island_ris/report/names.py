"""The order of cases, and what tables and figures call them, their settings and their designs."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import xarray as xr

from island_ris.errors import InputError, shown, suggestion
from island_ris.report.cases import designs_of, settings_of, source, study_of, varied
from island_ris.report.grid import order, spell
from island_ris.study.settings import SECTIONS

Labels = Mapping[str, str]
"""Users' texts, by the name that each replaces."""

_DIGESTED = re.compile(r"list of \d+ \([0-9a-f]{8}\)|[0-9a-f]{8}")
_MOST_ENTRIES = 3  # of a list, in its name: with more, a legend would take the figure's room


def value_of(case: xr.Dataset, setting: str) -> Any:
    """Return a setting of a case's study, whole, where the Dataset may have only its digest."""
    tables = study_of(case)
    return next((tables[s][setting] for s in SECTIONS if setting in tables.get(s, ())), None)


def in_order(cases: Sequence[xr.Dataset], *, as_chosen: bool = False) -> list[int]:
    """Return the places of a sweep's cases: numbers by size, and words as the manual lists them.

    Cases of no one sweep keep their order. So do, `as_chosen`, any that a user has rearranged.
    """
    places, settings = list(range(len(cases))), list(map(settings_of, cases))
    if len({tuple(each) for each in settings}) > 1:
        return places

    def key(place: int, *, listed: bool) -> list[Any]:
        return [_rank(cases[place], name, each, listed) for name, each in settings[place].items()]

    if as_chosen and places != sorted(places, key=lambda place: key(place, listed=False)):
        return places
    return sorted(places, key=lambda place: key(place, listed=True))


def _rank(case: xr.Dataset, setting: str, value: Any, listed: bool) -> tuple[int, Any]:
    if not isinstance(value, str):
        return order(value or float("inf") if listed and setting == "phase_bits" else value)
    fields = (model.model_fields.get(setting) for model in SECTIONS.values())
    words = next((get_args(field.annotation) for field in fields if field), ())
    if listed and value in words:
        return order(words.index(value))
    whole = value_of(case, setting)
    return order(whole if _DIGESTED.fullmatch(value) or spell(whole) == value else value)


def presented(cases: Sequence[xr.Dataset], labels: Labels) -> list[xr.Dataset]:
    """Return the cases with readable names for their values, and with users' own `labels`."""
    names: list[dict[str, str]] = [{} for _ in cases]
    for setting in dict.fromkeys(name for case in cases for name in settings_of(case)):
        texts = [spell(settings_of(case).get(setting)) for case in cases]
        readable = {text: "none" if text == spell([]) else text for text in texts}
        if any(map(_DIGESTED.fullmatch, texts)):
            wholes = {t: value_of(case, setting) for t, case in zip(texts, cases, strict=True)}
            readable = dict(zip(wholes, _told_apart(list(wholes.values())), strict=True))
        for own, text in zip(names, texts, strict=True):
            own[setting] = readable[text]
    pairs = zip(cases, names, strict=True)
    return [case.assign_attrs(value_names=own, labels=dict(labels)) for case, own in pairs]


def _told_apart(values: list[Any]) -> list[str]:
    """Name lists by their lengths, or else by the entries that not all of them have."""

    def attempts() -> Iterator[list[str]]:
        lists = [each for each in values if isinstance(each, list)]
        yield [str(len(each)) if isinstance(each, list) else spell(each) for each in values]
        for whole in (False, True) if len(lists) == len(values) else ():
            entries = [[_entry(each, whole) for each in own] for own in lists]
            own = [
                [e for e in each if any(e not in other for other in entries)] for each in entries
            ]
            yield [" ".join(e[:_MOST_ENTRIES]) + " …" * (len(e) > _MOST_ENTRIES) for e in own]

    fit = (names for names in attempts() if len(set(names)) == len(values))
    numbered = [f"no. {number}" for number in range(1, len(values) + 1)]
    names = next((names for names in fit if not any(map(_DIGESTED.fullmatch, names))), numbered)
    return [name or "the rest" for name in names]


def _entry(entry: Any, whole: bool) -> str:
    """Spell a number, a position or a surface. Height and facing come only with the `whole`."""
    if isinstance(entry, dict):
        return _entry(entry["position"], whole) + f"∠{entry['facing_deg']:g}°" * whole
    if isinstance(entry, list):
        return f"({', '.join(f'{each:g}' for each in entry[: 2 + whole])})"
    return spell(entry)


def renamed(case: xr.Dataset, *names: str, default: str | None = None) -> str:
    """Return a user's text for the first of these names that has one, or else the last name."""
    labels: Labels = case.attrs.get("labels", {})
    otherwise = names[-1] if default is None else default
    return next((labels[name] for name in names if name in labels), otherwise)


def value_name(case: xr.Dataset, setting: str) -> str:
    """Return what a case's value of a swept setting is called."""
    text = _readable(case, setting)
    return renamed(case, f"{setting}={text}", text)


def _readable(case: xr.Dataset, setting: str) -> str:
    text: str = case.attrs.get("value_names", {}).get(setting, spell(settings_of(case)[setting]))
    return text


def describe(case: xr.Dataset, settings: Iterable[str] | None = None) -> str:
    """Return, for instance, `elements = 100, phase_bits = 2`. A renamed value stands alone."""
    parts, held = [], settings_of(case)
    for setting in held if settings is None else filter(held.__contains__, settings):
        name = value_name(case, setting)
        plain = name == _readable(case, setting)
        parts.append(f"{renamed(case, setting)} = {name}" if plain else name)
    return ", ".join(parts)


def labels(cases: Sequence[xr.Dataset]) -> list[str]:
    """Tell cases apart by their swept values, or else by their files' names."""
    differing = varied(cases)
    names = [
        renamed(case, *file_names(case), default=describe(case, differing) or file_names(case)[-1])
        for case in cases
    ]
    return names if len(set(names)) == len(names) else [source(case) for case in cases]


def title_of(case: xr.Dataset) -> str:
    """Name a case by its file, and by its values too where that does not show them."""
    hidden = [n for n, each in settings_of(case).items() if value_name(case, n) != spell(each)]
    named = f"{source(case)} ({describe(case, hidden)})" if hidden else source(case)
    return renamed(case, *file_names(case), default=named)


def file_names(case: xr.Dataset) -> tuple[str, str, str]:
    """Return a case's file as it was given, its name, and its stem."""
    return source(case), Path(source(case)).name, Path(source(case)).stem


def read_labels(
    given: Labels | Sequence[str], cases: Sequence[xr.Dataset], axes: Iterable[str]
) -> dict[str, str]:
    """Check users' texts, which may come as NAME=TEXT. Either side may hold an `=` of its own."""
    known = [*designs_of(*cases), *axes]
    for case in presented(cases, {}) if given else ():
        for setting in settings_of(case):
            known += [setting, text := _readable(case, setting), f"{setting}={text}"]
        known += file_names(case)
    if isinstance(given, str) or not isinstance(given, Mapping | Sequence):
        raise InputError(f"labels is {shown(given)}; expected a text for each name, in a dict")
    pairs = given.items() if isinstance(given, Mapping) else (_split(each, known) for each in given)
    found = {str(name): str(text) for name, text in pairs}
    for name in found.keys() - known:
        hint = suggestion(
            name, dict.fromkeys(known), "expected a design, a case, a setting, x or y"
        )
        raise InputError(f"label: nothing is called {shown(name)}; {hint}")
    return found


def _split(assignment: str, known: list[str]) -> tuple[str, str]:
    if not (signs := [at for at, each in enumerate(assignment) if each == "="]):
        raise InputError(f"--label is {shown(assignment)}; expected NAME=TEXT")
    at = max((at for at in signs if assignment[:at].strip() in known), default=signs[0])
    return assignment[:at].strip(), assignment[at + 1 :].strip()
