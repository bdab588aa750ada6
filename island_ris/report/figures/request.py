"""What a figure is asked to show."""

from dataclasses import dataclass

from island_ris.errors import InputError
from island_ris.report.measures import SUM, Measure


class NothingToDraw(InputError):
    """The results lack what the figure shows, or hold more than fits."""


@dataclass(frozen=True)
class Request:
    """The choices that some kinds of figure offer."""

    measure: Measure = SUM
    realization: int | None = None
    against: str | None = None
    """The swept setting along a sweep's axis, or along the lines of a trade."""
