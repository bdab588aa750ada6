"""Lay result files out on the grid of the settings in which they differ."""

import json
import warnings
from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.report.stored import Stored
from island_ris.study.cases import case_label
from island_ris.study.settings import SECTIONS


def spell(value: Any) -> str:
    """Return a setting's value as in its file's name. A list known by a digest gets its length."""
    text = value if isinstance(value, str) else case_label({"": value}).removeprefix(" = ")
    if isinstance(value, list) and text != ",".join(map(spell, value)):
        return f"list of {len(value)} ({text})"
    return text


def order(value: Any) -> tuple[int, Any]:
    """Sort numbers by size, words by the alphabet, and lists by their length and entries."""
    if isinstance(value, dict):
        return order([list(item) for item in value.items()])
    if isinstance(value, list):
        return 3, (len(value), [order(each) for each in value])
    return (0, 0) if value is None else (2, value) if isinstance(value, str) else (1, value)


def coordinate(files: list[Stored], name: str) -> tuple[Array, list[int]]:
    """Return a setting's sorted values, as numbers or else as text, and each file's place."""
    values = [file.settings.get(name) for file in files]
    distinct = {spell(value): value for value in sorted(values, key=order)}
    numeric = all(isinstance(value, int | float) for value in values)
    places = [list(distinct).index(spell(value)) for value in values]
    return np.array(list(distinct.values() if numeric else distinct)), places


def _implied(name: str, chosen: list[str]) -> bool:
    """A scenario's name brings its own defaults, and positions bring their count."""
    of_scenario = "name" in chosen and name in SECTIONS["scenario"].model_fields
    return of_scenario or f"{name.removesuffix('s')}_positions" in chosen


def dimensions(files: list[Stored]) -> list[str]:
    """Return the swept settings, and as many others as it takes to tell the cases apart."""

    def count(names: list[str]) -> int:
        return len({json.dumps([file.settings.get(name) for name in names]) for file in files})

    chosen = list(dict.fromkeys(name for file in files for name in file.swept))
    followers = []
    for name in dict.fromkeys(name for file in files for name in file.settings):
        if name in chosen or count([name]) == 1:
            continue
        if count([*chosen, name]) > count(chosen):
            chosen.append(name)
        elif not _implied(name, chosen):
            followers.append(name)
    if followers:
        warnings.warn(
            f"the files that differ in {', '.join(chosen)} also differ in {', '.join(followers)}",
            stacklevel=4,
        )
    return chosen
