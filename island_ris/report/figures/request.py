"""What a figure is asked to show."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal

import numpy as np

from island_ris.errors import InputError, shown
from island_ris.report.measures import MEASURES, SUM, Measure

Served = Literal["all"] | tuple[int, ...]
AXES = ("x", "y", *MEASURES)
"""What users may call an axis when they rename it, beside a swept setting."""


class NothingToDraw(InputError):
    """The results lack what the figure shows, or hold more than fits."""


@dataclass(frozen=True)
class Request:
    """The choices that some kinds of figure offer."""

    measure: Measure = SUM
    realization: int | None = None
    against: str | None = None
    """The swept setting along a sweep's axis, or along the lines of a trade."""
    serving: Served = ()
    """The users whom a map joins to the APs that serve them."""
    bands: bool | None = None
    """Whether 95% bands and bars are drawn. With None, a CDF has them where they hide no curve."""
    baseline: str | None = None
    designs: Sequence[str] = ()
    """Those whose gains are shown, or all. Other kinds get only the designs that they show."""


def served_users(value: Any) -> Served:
    """Read True or "all", False, one user, or several: in a list, or as text such as "0,3"."""
    text = value.strip().lower() if isinstance(value, str) else None
    if value is True or text == "all":
        return "all"
    if value is False:
        return ()
    if text is not None:
        users = [
            int(w) if w.isdecimal() and len(w) < 10 else w for w in text.replace(",", " ").split()
        ]
    else:
        users = np.ravel(np.array(value, object)).tolist()
    whole = [
        int(each) for each in users if isinstance(each, Integral) and not isinstance(each, bool)
    ]
    if not users or len(whole) < len(users):
        raise InputError(f"serving is {shown(value)}; expected all, or users' numbers from 0")
    return tuple(dict.fromkeys(whole))
