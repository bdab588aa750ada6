"""The base of every group of settings: strict about meaning, lenient about spelling."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from island_ris.errors import InputError, suggestion


def setting_name(text: str) -> str:
    """Return the canonical spelling of a key: `Migration-Interval` is `migration_interval`."""
    return text.strip().lower().replace("-", "_").replace(" ", "_")


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    if isinstance(value, str):
        try:
            return int(value) if value.strip().isdecimal() else float(value)
        except ValueError:
            raise ValueError("expected a number") from None
    return value


def _count(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith(".000"):
        raise ValueError("write a count with no decimals and no thousands separator")
    return _number(value)


def _word(value: Any) -> Any:
    return setting_name(value).replace("_", "-") if isinstance(value, str) else value


Count = Annotated[int, BeforeValidator(_count)]
Real = Annotated[float, BeforeValidator(_number)]
AnyCase = BeforeValidator(_word)


class Settings(BaseModel):
    """An immutable, validated group of settings. Each field's docstring is its manual entry."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _spell_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        spelt = canonical_keys(values)
        for key in spelt.keys() - cls.model_fields.keys():
            raise ValueError(f"unknown setting {key!r}; {suggestion(key, cls.model_fields)}")
        return spelt

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Validate `values`, or raise an InputError that names the first bad setting."""
        try:
            return cls.model_validate(values)
        except ValidationError as failure:
            error = failure.errors()[0]
        name = ".".join(part for part in error["loc"] if isinstance(part, str))
        message = error["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
        found = "" if isinstance(error["input"], Mapping) else f" is {error['input']!r}"
        raise InputError(f"{name}{found}: {message}" if name else message)


def canonical_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """Respell the keys of a table, refusing two spellings of one key."""
    spelt: dict[str, Any] = {}
    for key, value in values.items():
        if (name := setting_name(key)) in spelt:
            raise InputError(f"{name} is set twice")
        spelt[name] = value
    return spelt
