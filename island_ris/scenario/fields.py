"""The kinds of value that a scenario's settings take."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from island_ris.schema import Count, Real, Settings

_HIGHEST_M = 1e4


def _ascending(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("expected [lowest, highest]")
    return span


def _place(position: tuple[float, ...]) -> tuple[float, ...]:
    if len(position) not in (2, 3):
        raise ValueError("expected [x, y] or [x, y, z], in metres")
    if not all(0 < height <= _HIGHEST_M for height in position[2:]):
        raise ValueError(f"expected a height z above 0 and at most {_HIGHEST_M:g} m")
    return position


def _chance(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "distance":
        return "distance"
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool) and 0 <= float(value) <= 1:
            return float(value)
    raise ValueError('expected a probability from 0 to 1, or "distance"')


def _in_a_list(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


def _each_once(numbers: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(numbers)) < len(numbers):
        raise ValueError("expected each surface only once")
    return numbers


SurfaceNumbers = Annotated[
    tuple[Annotated[Count, Field(ge=0)], ...],
    BeforeValidator(_in_a_list),
    AfterValidator(_each_once),
]
Coordinate = Annotated[Real, Field(ge=-1e8, le=1e8)]  # wide enough for a map's own grid
Height = Annotated[Real, Field(gt=0, le=_HIGHEST_M)]
Span = Annotated[tuple[Coordinate, Coordinate], AfterValidator(_ascending)]
Decibels = Annotated[Real, Field(ge=-200, le=200)]
Deviation = Annotated[Real, Field(ge=0, le=30)]
Milliwatts = Annotated[Real, Field(gt=0, le=1e8)]
Chance = Annotated[float | Literal["distance"], BeforeValidator(_chance)]
Position = Annotated[tuple[Coordinate, ...], AfterValidator(_place)]


class Surface(Settings):
    """An upright surface. It serves what is in front of it, and a STAR one also users behind."""

    position: Position
    """[x, y] or [x, y, z], in metres. Without z, it is at ris_height_m."""
    facing_deg: Real = Field(ge=-360, le=360)
    """The direction that it faces, anticlockwise from +x: 90 is +y."""
