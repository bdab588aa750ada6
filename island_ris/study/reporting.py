"""What a study may ask of its tables and figures. None of it changes a result."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from island_ris.errors import InputError, shown
from island_ris.schema import AnyCase

STORED_UNIT, PER_HERTZ = "Mbit/s", "bit/s/Hz"
_SPELLINGS = {
    STORED_UNIT: ("mbit/s", "mbits/s", "mb/s", "mbps"),
    PER_HERTZ: ("bit/s/hz", "bits/s/hz", "b/s/hz", "bps/hz"),
}
_EXPECTED = f"expected {STORED_UNIT} or {PER_HERTZ}"


def _unit(value: Any) -> str:
    for unit, spellings in _SPELLINGS.items():
        if isinstance(value, str) and value.strip().lower() in spellings:
            return unit
    raise ValueError(_EXPECTED)


def unit_named(text: object) -> str:
    """Return a unit in our spelling. Mbps and bps/Hz are understood too."""
    try:
        return _unit(text)
    except ValueError:
        raise InputError(f"unit is {shown(text)}; {_EXPECTED}") from None


def _listed(value: Any) -> Any:
    return value.replace(",", " ").split() if isinstance(value, str) else value


Unit = Annotated[str, BeforeValidator(_unit)]
FigureKind = Literal[
    "cdf",
    "user-cdf",
    "sweep",
    "gain",
    "trade",
    "convergence",
    "islands",
    "phases",
    "map",
    "coverage",
    "pattern",
]
Figures = Annotated[tuple[Annotated[FigureKind, AnyCase], ...], BeforeValidator(_listed)]
