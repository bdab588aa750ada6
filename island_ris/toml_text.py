"""TOML as people type it in a study file or after `--set`, and as we write it."""

import itertools
import json
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from island_ris.errors import InputError
from island_ris.typed import MAX_NESTING, MAX_VALUES

_STRING = (
    r'"""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5})?'
    r"|'''(?:[^']++|'(?!''))*+(?:'{3,5})?"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
)
# Each match is what matters to the structure, or else a string or comment that hides such marks.
_MARKS = re.compile(rf"{_STRING}|#[^\n]*+|[\[\]{{}},=.]", re.DOTALL)
_WORDS = re.compile(rf"{_STRING}|[^\s\[\]{{}},=\"'][^\[\]{{}},=]*+", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(0|[1-9]\d{0,99})(\.\d+)?([eE][-+]?\d+)?|true|false", re.ASCII)
_BARE_KEY = re.compile(r"[\w-]+", re.ASCII)
_HINTS = (
    (r"=\s*[-+]?\d+,\d", "write numbers with a decimal point and no thousands separator"),
    (r"[“”‘’„]", 'use plain quotes, as in "paper"'),
    (r'=.*".*\\', "write a path with / or in 'single quotes'"),
    (r"=\s*\[?\s*[A-Za-z~/]", 'put words in quotes, as in "paper"'),
    (r"[=\[,]\s*[-+]?(\.\d|0\d|\d+\.(?!\d))", "write numbers as 0.5, 5 or 5.0"),
    (r"=\s*(#.*)?$", "the value is missing"),
    (r"=\s*[-+]?[\d.]+\s*[^\s\d.#]", "write the number alone, in the unit of the setting's name"),
    (r"=\s*\[", "write a list as [1, 2]"),
    (r"^[^=\[]*$", "expected `name = value`, a [table], or a comment that starts with #"),
)


def read_toml(text: str) -> dict[str, Any]:
    """Parse a document, or say which line is wrong and how to write it."""
    try:
        return _loads(text)
    except tomllib.TOMLDecodeError as error:
        place, lines = re.search(r"line (\d+)", str(error)), text.rstrip().split("\n")
        number = min(int(place[1]), len(lines)) if place else len(lines)
        line = lines[number - 1].strip()[:200]
        if re.search("overwrite|twice|Duplicate|redefine|mutate", str(error)):
            hint = "it is set twice"
        elif "Unclosed" in str(error) and "=" not in line:
            hint = "a comma or a closing bracket is missing before it"
        else:
            hints = (hint for pattern, hint in _HINTS if re.search(pattern, line))
            hint = next(hints, 'expected `name = value`, as in seed = 1 or name = "paper"')
        raise InputError(f"is not valid TOML at line {number}: {line[:60]!r}; {hint}") from None


def read_value(text: str) -> Any:
    """Read the value of `--set name=value`: TOML, whose words need no quotes, or else text.

    A shell removes the quotes of ["a", "b"] before we see them.
    """
    text = text.strip()
    bracketed = f"[{text[1:-1]}]" if text[:1] + text[-1:] == "()" else text
    spellings = [bracketed]
    if bracketed.startswith(("[", "{")) and len(text) <= 10 * MAX_VALUES:
        spellings.append(_WORDS.sub(_quoted, bracketed))
    for spelling in spellings:
        try:
            # Inside a list, nothing that follows the value can pass as a comment or a second key.
            document = _loads(f"value = [{spelling}]")
        except tomllib.TOMLDecodeError:
            continue
        if len(document) == len(document["value"]) == 1:
            return document["value"][0]
    return text


def read_list(text: str) -> list[Any]:
    """Read `[1, 2]`, `1,2`, `1 2` or `[1, 2],[3, 4]` as a list."""
    text = text.strip()
    if isinstance(whole := read_value(text), list):
        entries = whole
    elif not isinstance(entries := read_value(f"[{text}]"), list):
        return [text]
    if len(entries) == 1 and isinstance(entries[0], str) and not re.search("[\"'/]", text):
        return [read_value(word) for word in entries[0].replace(";", " ").split()]
    return entries


def write_pair(key: str, value: Any) -> str:
    """Spell `key = value` as TOML. The key has quotes only if it needs them."""
    return f"{key if _BARE_KEY.fullmatch(key) else write_value(key)} = {write_value(value)}"


def write_value(value: Any) -> str:
    """Spell a value as TOML, on one line."""
    if isinstance(value, Mapping):
        pairs = (write_pair(key, each) for key, each in value.items() if each is not None)
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(write_value, value))}]"
    if isinstance(value, float):
        return repr(value)
    text = json.dumps("none" if value is None else value, ensure_ascii=False)
    return text.replace("\x7f", r"\u007f")


def _quoted(word: re.Match[str]) -> str:
    text = word[0].strip()
    return text if text[0] in "\"'" or _NUMBER.fullmatch(text) else write_value(text)


def _loads(text: str) -> dict[str, Any]:
    _require_shallow(text)
    try:
        return tomllib.loads(text, parse_float=_float)
    except tomllib.TOMLDecodeError:
        raise
    except (ValueError, ArithmeticError):
        raise InputError("holds a number with far too many digits") from None


def _float(text: str) -> float | str:
    """Keep as text what a float would turn into another count, for its setting to read exactly.

    That includes 10.000, which as a count may mean ten thousand.
    """
    value = float(text)
    rounded = value.is_integer() and Decimal(text) != value
    return text if text.endswith(".000") or rounded else value


def _require_shallow(text: str) -> None:
    """Refuse what would take the parser long: its cost is quadratic in the parts of a name."""
    depth = dots = values = 0
    marks = _MARKS.finditer(text)
    for found in itertools.islice(marks, 4 * MAX_VALUES):
        if (mark := text[found.start()]) == ".":
            dots += 1
        elif mark not in "\"'":
            dots = 0
            depth = max(0, depth + (mark in "[{") - (mark in "]}"))
            values += mark in ",=[{"
        if max(depth, dots) > MAX_NESTING:
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(
                f"line {line} nests lists, tables or dotted names too deeply; "
                f"the limit is {MAX_NESTING} levels"
            )
        if values > MAX_VALUES:
            break
    if next(marks, None):
        raise InputError(f"holds too many values; the limit is {MAX_VALUES:,}")
