"""Plain-text tables, and the numbers in them."""

import math
from collections.abc import Callable, Iterable, Sequence

Spelling = Callable[[float], str]
_MOST_DECIMALS = 6  # beyond which a power of ten is easier to read


def rounded(value: float, decimals: int, sign: str = "") -> str:
    """Spell a number with these decimals. One below 1 keeps as many digits as 1 would show."""
    if 0 < abs(value) < 1:
        return f"{value:{sign}#.{max(2, decimals + 1)}g}"
    return f"{value:{sign}.{decimals}f}"


def column(values: Iterable[float | None], decimals: int, sign: str = "") -> Spelling:
    """Return one way to spell a column's numbers, with at least these decimals.

    The largest keeps its digits as in `rounded`, and the smallest gets up to two more decimals.
    """
    sizes = [abs(each) for each in values if each and math.isfinite(each)] * bool(decimals) or [1]
    largest, smallest = (-math.floor(math.log10(each(sizes))) for each in (max, min))
    places = decimals + max(largest, 0)
    places = min(max(places, decimals - 1 + smallest), places + 2)
    form = f"{sign}.{places}f" if places <= _MOST_DECIMALS else f"{sign}.{decimals}e"
    return lambda value: format(value, form)


def intervals(rows: Sequence[Sequence[float | None]], decimals: int) -> list[str]:
    """Spell a column of signed figures, each with the ends of its interval if it has any."""
    spell, cells = column((row[0] for row in rows), decimals, "+"), []
    for row in rows:
        value, *ends = [spell(each) for each in row if each is not None] or [""]
        cells.append(f"{value} [{', '.join(ends)}]" if ends else value)
    return cells


def printable(text: str) -> str:
    """Escape the characters that a terminal would act on, or that no font can draw."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def table(header: list[str], rows: list[list[str]], names: int = 1) -> str:
    """Align the columns of `names` to the left, and the others to the right."""
    widths = [max(map(len, cells)) for cells in zip(header, *rows, strict=True)]
    sides = [str.ljust if place < names else str.rjust for place in range(len(header))]
    lines = (zip(sides, cells, widths, strict=True) for cells in (header, *rows))
    return "\n".join("  ".join(side(c, w) for side, c, w in line).rstrip() for line in lines)
