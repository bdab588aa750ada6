"""The base of every group of settings: strict about meaning, lenient about spelling."""

import re
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Self, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from island_ris import typed
from island_ris.errors import InputError, near, shown, suggestion
from island_ris.toml_text import read_list

_EXPECTED = {  # our words for the validator's kinds of error
    **dict.fromkeys(("int_type", "int_from_float", "int_parsing"), "a whole number"),
    "int_parsing_size": "a far smaller number",
    **dict.fromkeys(("float_type", "float_parsing"), "a number"),
    "finite_number": "a finite number",
    "greater_than": "a number greater than {gt}",
    "greater_than_equal": "a number greater than or equal to {ge}",
    "less_than": "a number less than {lt}",
    "less_than_equal": "a number less than or equal to {le}",
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false"),
    "string_type": "text in quotes",
    "string_unicode": "text in UTF-8",
    "literal_error": "{expected}",
    **dict.fromkeys(("tuple_type", "list_type"), "a list in [brackets]"),
    "too_long": "a list of at most {max_length:,} values",
    "too_short": "a list of at least {min_length:,} values",
    **dict.fromkeys(("model_type", "dict_type"), "a table of settings"),
}


def setting_name(text: str) -> str:
    """Return the canonical spelling of a key: `Migration-Interval` is `migration_interval`."""
    return text.strip().lower().replace("-", "_").replace(" ", "_")


def _word(value: Any) -> Any:
    return setting_name(value).replace("_", "-") if isinstance(value, str) else value


def _file_name(value: Any) -> str:
    if not isinstance(value, str) or not value or "\0" in value:
        raise ValueError("expected the name of a file")
    return str(typed.user_path(value)) if value.startswith("~") else value


Count = Annotated[int, BeforeValidator(typed.count)]
Real = Annotated[float, BeforeValidator(typed.number)]
FileName = Annotated[str, BeforeValidator(_file_name)]
AnyCase = BeforeValidator(_word)


class Settings(BaseModel):
    """An immutable, validated group of settings. Each field's docstring is its manual entry."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _spell(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        spelt = canonical_keys(values)
        for key, value in spelt.items():
            if key not in cls.model_fields:
                raise InputError(unknown_setting(key, list(cls.model_fields)))
            spelt[key] = _as_meant(typed.plain(key, value), cls.model_fields[key].annotation)
        return spelt

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Validate `values`, or raise an InputError that names the first bad setting."""
        try:
            return cls.model_validate(values)
        except ValidationError as failure:
            raise InputError(_in_plain_words(failure.errors()[0])) from None


def unknown_setting(name: str, known: list[str]) -> str:
    """Word the refusal of a name that is none of `known`."""
    listing = "`island-ris presets default` shows them all" if len(known) > 12 else ""
    return f"unknown setting {shown(name)}; {suggestion(name, known, listing)}"


def canonical_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """Respell the keys of a table, refusing two spellings of one key."""
    spelt: dict[str, Any] = {}
    for key, value in values.items():
        if (name := setting_name(str(key))) in spelt:
            raise InputError(f"{name} is set twice")
        spelt[name] = value
    return spelt


def is_unset(value: Any) -> bool:
    """Tell whether a value takes a setting back. TOML has no None, so it has a word for it."""
    return value is None or (isinstance(value, str) and _word(value) in ("none", "unset"))


def _alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [each for part in get_args(annotation) for each in _alternatives(part)]
    return [annotation]


def _as_meant(value: Any, annotation: Any) -> Any:
    """Read what a flag can only give as text: an unset value, or a list of numbers or tables."""
    kinds = _alternatives(annotation)
    if NoneType in kinds and is_unset(value):
        return None
    entries = [get_args(kind)[0] for kind in kinds if get_origin(kind) is tuple]
    if not entries or str in _alternatives(entries[0]):  # names have their own separators
        return value
    if isinstance(value, Mapping):
        return [value]
    if isinstance(value, str) and re.match(r"\s*[-+.\d\[({]", value):
        return read_list(value)
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
        return read_list(value[0])  # as in [1 2 3]
    return value


def _in_plain_words(error: Mapping[str, Any]) -> str:
    kind, value, place = error["type"], error["input"], list(error["loc"])
    expected = _EXPECTED.get(kind, "another kind of value").format(**error.get("ctx", {}))
    message, is_setting = f"expected {expected}", all(isinstance(part, str) for part in place)
    if kind in ("value_error", "assertion_error"):
        message = str(error["ctx"]["error"])
    elif kind == "missing":
        absent = place.pop()
        message = f"{absent} is missing" if isinstance(absent, str) else "expected more values"
    elif kind == "literal_error" and near(str(value), words := re.findall("'(.*?)'", expected)):
        message = suggestion(str(value), words)
    elif kind in ("int_type", "float_type") and isinstance(value, list) and is_setting:
        message += "; to try several, sweep it"

    name = ""
    for part in place:
        if isinstance(part, int):
            name += f", entry {part + 1}"
        elif part.isidentifier():  # others name a branch of a union
            name += f", {part}" if "," in name else f".{part}" if name else part
    found = "" if isinstance(value, Mapping) else f"{',' * (',' in name)} is {shown(value)}"
    return f"{name}{found}: {message}" if name else message
