"""What headings and row labels say: what they count, and the number of each row or column."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.files.tables.cells import Cell

SYNONYMS = {
    "element": "element elements elem el",
    "user": "user users ue ues",
    "ap": "ap aps bs gnb",
    "realization": "realization realizations realisation realisations drop drops setup setups "
    "snapshot snapshots trial trials",
    "row": "row",
    "column": "column col",
    "surface": "surface surfaces ris irs panel",
    "index": "index idx ind id no nr num number # unnamed n i k m",
}
"""The words for each thing that a table may count. In `RIS element`, the earlier one decides."""
KIND_OF = {word: kind for kind, spellings in SYNONYMS.items() for word in spellings.split()}
AS_THEY_STAND = "as they stand"
_REMARK = re.compile(r"\s*[(\[][^\d)\]]*[)\]]")


class Key(NamedTuple):
    """What a table says of its rows, or of its columns."""

    kind: str | None
    """One of `SYNONYMS`, or None under a heading that we do not know."""
    numbers: Array | None
    called: str
    strict: bool = False
    """Whether the numbers are surely places, and no names such as AP 17."""
    bare: bool = False
    """Whether they stand alone in their cells."""


def words(text: str) -> list[str]:
    """Split a heading into lower-case words and signs: `posX_m` is pos, x and m."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text[:200])
    spelt = re.sub(r"access.?point|base.?station", "ap", spaced.lower())
    return re.findall(r"[^\W\d_]+|[%#°]", spelt)


def plural(kind: str) -> str:
    """Return what messages call several of a kind."""
    return "APs" if kind == "ap" else f"{kind}s"


def kinds_in(text: str) -> list[str]:
    """Return the things that a text names, in its order. `ap_powers` is a variable of ours."""
    kinds = map(KIND_OF.get, words(_REMARK.sub("", text[:200]).replace("ap_powers", "")))
    return [kind for kind in dict.fromkeys(kinds) if kind and kind != "index"]


def index_kind(heading: str) -> str | None:
    """Return what a heading counts, if it says no more than that."""
    kinds = [KIND_OF.get(word) for word in words(_REMARK.sub("", heading[:200]))]
    return None if None in kinds else next((kind for kind in SYNONYMS if kind in kinds), "index")


def stem(label: str) -> str:
    """Return what the labels of one series share, as `UE 1` and `user_2` do. Others have none."""
    parts = re.split(r"\d+", _REMARK.sub("", label[:200]))
    spelt = (" ".join(KIND_OF.get(word, word) for word in words(part)) for part in parts)
    return "#".join(spelt) if len(parts) > 1 else ""


def main_stem(labels: Sequence[str]) -> str:
    """Return the stem of the longest series, if it names what it counts or most labels have it."""
    stems = Counter(filter(None, map(stem, labels)))
    (main, size), (_, second), *_ = *stems.most_common(2), ("", 0), ("", 0)
    signs = size > 1, main == "#" or bool(kinds_in(main)), 2 * size >= len(labels)
    return main if size > second and sum(signs) > 1 else ""


def whole(cells: Sequence[Cell]) -> Array | None:
    """Return the numbers of cells that all hold a whole one."""
    sound = all((value := cell.value) is not None and value.is_integer() for cell in cells)
    return np.array([cell.value for cell in cells]) if sound and cells else None


def counts(values: Array | None) -> bool:
    """Tell whether values are 0, 1, 2 and on, or 1, 2, 3 and on, in any order."""
    return values is not None and values.min() in (0, 1) and bool(all(np.diff(sorted(values)) == 1))


def keys_of(labels: Sequence[Cell], called: str, kind: str | None = "index") -> list[Key]:
    """Return a key for each number in labels such as 3, `AP 3` or `ris1_element3`.

    `kind` is what their heading says that they count. Their own words go before it.
    """
    if (numbers := whole(labels)) is not None:
        return [Key(kind, numbers, called, strict=kind not in (None, "index"), bare=True)]
    shared, *others = {stem(cell.text) for cell in labels}
    if others or not shared or any(cell.value is not None for cell in labels):
        named = set.intersection(*({*kinds_in(cell.text)} for cell in labels))
        return [Key(named.pop() if len(named) == 1 else kind, None, called)]
    numbers = np.array([re.findall(r"\d+", cell.text[:200]) for cell in labels], float)
    kinds = [min(kinds_in(part), key=[*SYNONYMS].index, default="") for part in shared.split("#")]
    found = [(own, each) for own, each in zip(kinds, numbers.T, strict=False) if np.ptp(each)]
    if len(found) < 2:  # the other numbers are parts of the name, as in run7_phase3
        own, each = found[0] if found else (kinds[-2], numbers[:, -1])
        own = own or kinds[-1]
        return [Key(own or kind, each, called, strict=(own or kind) == "element")]
    if own_kinds := [own for own, _ in found if own]:
        inner = "element" if "surface" in own_kinds else None
        return [Key(own or inner, each, called, strict=True) for own, each in found]
    parts = [each for _, each in found]
    by_last = (np.diff(np.lexsort(parts)) == 1).all()  # as MATLAB runs through phase_1_2
    grid = not by_last and all(counts(np.unique(each)) for each in parts)
    return [Key(kind, _ranks(parts) if grid else None, called)]


def with_elements(keys: list[Key], doubts: list[str]) -> list[Key]:
    """Make one key of those for the surface, and for the element or else its row and column."""
    named = {key.kind: key for key in keys if key.numbers is not None}
    inner = ["element"] if "element" in named else ["row", "column"]
    parts = [named[kind] for kind in ("surface", *inner) if kind in named]
    if len(parts) < 2 or not named.keys() >= {*inner}:
        return keys
    numbers = [key.numbers for key in parts if key.numbers is not None]
    ranks, levels = _ranks(numbers), [np.unique(each) for each in numbers]
    sizes = [len(each) for each in levels]
    sound = all(map(counts, levels)) and ranks.max() + 1 in (np.prod(sizes), sizes[-1])
    if "row" in inner and (np.diff(ranks) < 0).any():
        doubts.append("the phases are put in order row by row")
    called = " and ".join(dict.fromkeys(key.called for key in parts))
    joined = Key("element", ranks if sound else 0 * ranks, called, strict=True)
    return [joined, *(key for key in keys if key.kind not in ("surface", *inner))]


def places(keys: list[Key], kind: str, size: int, doubts: list[str]) -> tuple[Array, str]:
    """Return the place of each of `size` rows or columns among its `kind`, and what gave it.

    A key of that kind decides, or else a plain index. Realizations may have gaps.
    """
    numbered = [(key, key.numbers) for key in keys if key.numbers is not None]
    for wanted in kind, "index":
        found, broken = [], []
        for key, numbers in (each for each in numbered if each[0].kind == wanted):
            if counts(numbers):
                first = int(numbers.min())
                found.append((numbers.astype(int) - first, f"by {key.called}, from {first}"))
            elif kind == "realization" and _are_realizations(numbers, key.bare or wanted == kind):
                found.append((numbers.astype(int), f"by {key.called}, from 0"))
            elif key.strict or (wanted == kind and len({*numbers}) < size):
                broken.append(key.called)
        if any((each != found[0][0]).any() for each, _ in found):
            raise InputError(f"has index columns that disagree; head only the right one {kind!r}")
        if found:
            return found[0]
        if broken:
            raise InputError(
                f"the numbers of {broken[0]} skip or repeat; expected each {kind} once, "
                "counted from 0 or 1"
            )
    for key, numbers in numbered:
        shuffled = (np.diff(numbers) < 0).any()
        alike = key.kind in ("row", "surface") or counts(numbers)
        if (key.kind in (kind, "index") and np.ptp(numbers)) or (alike and shuffled):
            fault = "are out of order" if shuffled else "skip or repeat"
            doubts.append(
                f"the numbers of {key.called} {fault}, and are not followed; to sort by them, "
                f"count each {kind} from 0 or 1, under the heading {kind!r}"
            )
    return np.arange(size), AS_THEY_STAND


def _are_realizations(numbers: Array, surely: bool) -> bool:
    """Names whose numbers begin far from 0 are rather of seeds or dates."""
    sound = len({*numbers}) == len(numbers) and 0 <= numbers.min() <= numbers.max() < 2**53
    return bool(sound and (surely or numbers.min() <= 1))


def _ranks(numbers: list[Array]) -> Array:
    """Return the rank of each combination, by the first number and then by the others."""
    return np.unique(np.column_stack(numbers), axis=0, return_inverse=True)[1].ravel()
