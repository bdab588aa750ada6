"""Plain-text tables, and the numbers in them."""


def rounded(value: float, decimals: int, sign: str = "") -> str:
    """Spell a number with these decimals. One below 1 keeps as many digits as 1 would show."""
    if 0 < abs(value) < 1:
        return f"{value:{sign}#.{max(2, decimals + 1)}g}"
    return f"{value:{sign}.{decimals}f}"


def interval(value: float | None, low: float | None, high: float | None, digits: int) -> str:
    """Spell a signed figure, with the ends of its interval if it has any."""
    text = "" if value is None else rounded(value, digits, "+")
    ends = ", ".join(rounded(end, digits, "+") for end in (low, high) if end is not None)
    return f"{text} [{ends}]" if ends else text


def printable(text: str) -> str:
    """Escape the characters that a terminal would act on, or that no font can draw."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def table(header: list[str], rows: list[list[str]]) -> str:
    """Align the first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = (
        "  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]).rstrip()
        for first, *others in (header, *rows)
    )
    return "\n".join(lines)
