"""Study files and presets: TOML as people type it."""

import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from island_ris.errors import InputError, suggestion
from island_ris.files.reading import reading
from island_ris.files.text import read_text
from island_ris.schema import canonical_keys
from island_ris.study.settings import SECTIONS, Values, flatten

_PRESETS = Path(__file__).with_name("presets")
_HINTS = (
    (r"=\s*[-+]?\d+,\d", "write numbers with a decimal point and no thousands separator"),
    (r"[“”‘’„]", 'use plain quotes, as in "paper"'),
    (r'=.*".*\\', "write a path with / or in 'single quotes'"),
    (r"=\s*\[?\s*[A-Za-z]", 'put words in quotes, as in "paper"'),
    (r"^[^=\[]*$", "expected `name = value`, a [table], or a comment that starts with #"),
)


@dataclass(frozen=True)
class Draft:
    """The settings given so far, and those that a sweep varies, each with its list of values."""

    values: Values = field(default_factory=dict)
    sweep: Values = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a study from TOML."""
        document = canonical_keys(_toml(text))
        if not isinstance(sweep := document.pop("sweep", {}), dict):
            raise InputError(f"sweep is {sweep!r}; expected a table, [sweep]")
        return cls(flatten(document), flatten(sweep))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a study file. Files of statistics are found from the file's own folder."""
        with reading(path, "a TOML study"):
            draft = cls.parse(read_text(path))
            files = draft.values.get("statistics", [])
            files = [files] if isinstance(files, str) else files
            if "\ufffd" in f"{files}{draft.values.get('output')}":
                raise InputError("a file name in it is not UTF-8; save the study as UTF-8")
            if files and isinstance(files, list) and all(isinstance(name, str) for name in files):
                draft.values["statistics"] = [str(path.parent / name) for name in files]
        return draft

    def overridden(self, values: Values) -> "Draft":
        """Return the draft with `values` on top. A setting given outright is no longer swept."""
        kept = self.values
        if "statistics" in values:  # the files take the place of the scenario and of its count
            from_scenario = {"realizations", *SECTIONS["scenario"].model_fields}
            kept = {name: value for name, value in kept.items() if name not in from_scenario}
        return Draft(kept | values, {k: v for k, v in self.sweep.items() if k not in values})


def _float(text: str) -> float | str:
    """Keep 10.000 as text: as a count it may mean ten thousand, which its setting then refuses."""
    return text if text.endswith(".000") else float(text)


def _toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=_float)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.strip().split("\n")[-1]
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, line))
        hint = next(hints, "") if "overwrite" not in str(error) else "it is set twice"
        raise InputError(
            f"is not valid TOML: {error}: {line.strip()[:60]!r}{'; ' if hint else ''}{hint}"
        ) from None


def parse_value(text: str) -> Any:
    """Read the value of `--set name=value`: TOML, or else a bare word."""
    try:
        return tomllib.loads(f"value = {text}", parse_float=_float)["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def preset_names() -> list[str]:
    """List the built-in studies."""
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def preset_text(name: str) -> str:
    """Return a built-in study. Its opening comment says what it is and what it costs."""
    if (spelt := name.strip().lower().replace("_", "-")) not in preset_names():
        raise InputError(f"unknown preset {name!r}; {suggestion(spelt, preset_names())}")
    return (_PRESETS / f"{spelt}.toml").read_text(encoding="utf-8")
