"""Find a table's titles, headings and data, in one way for every kind of table."""

import itertools
import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from island_ris.errors import InputError
from island_ris.files.tables.cells import Cell, Row, Split, splits
from island_ris.files.tables.labels import counts, index_kind, main_stem, stem, whole
from island_ris.files.tables.table import Column, Heading, Parsed, Table

_UNIT = re.compile(
    r"rad|radians?|deg|degrees?|°|[kcm]?m|met(er|re)s?|ft|feet|%|dbm?|m?w|watts?|share|[(\[].*|-+"
)
_PROSE = {"of", "for", "in", "from", "the", "with", "at"}  # in a title that spaces have split
_LAST_ROWS = 5  # of which the fullest shows what data look like


def read_table(
    text: str, most_rows: int, is_heading: Heading, read: Callable[[Table], Parsed]
) -> Parsed:
    """Return what `read` makes of the likeliest way to split the text that it accepts."""
    refusals = []
    for equals in splits(text, most_rows, is_heading):
        found = []
        for split in equals:
            try:
                found.append(read(labelled(split, is_heading)))
            except InputError as refusal:
                refusals.append(refusal)
        if not all(np.array_equal(found[0].values, other.values) for other in found):
            raise InputError(
                "its commas could separate columns or mark decimals; "
                "use decimal points, or semicolons between columns"
            )
        if found:
            return found[0]
    raise min(refusals, key=lambda refusal: "no numbers" in str(refusal))  # that split is wrong


def labelled(split: Split, is_heading: Heading) -> Table:
    """Return the table in these rows. A row that could hold data is never taken for a title."""
    if not (last := [*itertools.islice(filter(_has_number, reversed(split.rows)), _LAST_ROWS)]):
        causes = (f": {row[0].refusal('a number')}" for row in split.rows[-1:])
        raise InputError(f"holds no numbers{''.join(causes)}")
    model = max(last, key=lambda row: len(_numeric(row)))
    rows = [*_commented_header(split, is_heading), *split.rows]
    is_data = partial(_could_be_data, model=model, is_heading=is_heading)

    # The last row of known headings above the data is the header, and all below it counts.
    texts = (n for n, row in enumerate(rows[: rows.index(model)]) if not _has_number(row))
    known = [n for n in texts if any(is_heading(c.text) for c in rows[n]) and not is_data(rows[n])]
    first, start = (
        next(n for n in range(top, len(rows)) if is_data(rows[n]))
        for top in (0, min(known, default=0))
    )
    tops = [
        n
        for n in known
        if n < start and not (n - 1 in known and _goes_on(rows[n], rows[n - 1 : n]))
    ]
    unknown = [start - 2, start - 1] if is_units(rows[start - 1]) else [start - 1]
    for at in (n for n in (*tops[-1:], first, start, *unknown) if n >= 0):
        header, body = [rows[at]], rows[at + 1 :]
        while len(body) > 1 and _goes_on(body[0], header):
            header.append(body.pop(0))
        heads = _numbers_columns(header, body) if _has_number(rows[at]) else not is_data(rows[at])
        if heads and (fitted := _fitted(header, body, split.delimiter, at in known)):
            return _table(split, rows[:at], fitted, body)
    return _table(split, rows[:start], [], rows[start:])


def headings_of(header: Sequence[Row], width: int) -> list[str]:
    """Join the levels of each heading, and put its unit in brackets."""
    headings = [""] * width
    levels = [row for n, row in enumerate(header) if not (n and is_units(row))]
    for row in header:
        name = row[0].text if len(levels) > 1 and whole(row[1:]) is not None else ""
        for n, cell in [*enumerate(row[:width])][bool(name) :]:
            unit = f" ({cell.text})" * bool(cell.text.strip("-:"))
            headings[n] += f" {name}{cell.text}" if row in levels else unit
    return [each.strip() for each in headings]


def is_units(row: Row) -> bool:
    """Tell whether a row gives the units of the headings above it, or underlines them."""
    plain = not _has_number(row) and not (row[0].is_name and stem(row[0].text))
    return plain and any(_UNIT.fullmatch(cell.text.lower()) for cell in row)


def _commented_header(split: Split, is_heading: Heading) -> list[Row]:
    """Return the header that NumPy writes as a comment, right above the numbers."""
    first = split.rows[0]
    for row in [row for row in split.comments if row[0].row < first[0].row][-1:]:
        texts = [cell.text for cell in row]
        if _has_number(first) and not _has_number(row) and len(row) == len(first):
            prose = split.delimiter == " " and not _PROSE.isdisjoint(texts)
            return [row] if not prose and (main_stem(texts) or any(map(is_heading, texts))) else []
    return []


def _could_be_data(row: Row, model: Row, is_heading: Heading) -> bool:
    """Whether a row is like a sound one, though its cells may be empty, missing or mistyped."""
    first, *rest = held = [cell.is_number or cell.is_missing for cell in row]
    places, named = _numeric(model), model[0].is_name
    if all(held) or (row[0].is_number and len(row) == len(model)):
        return True
    stems = [stem(cell.text) for cell in row if cell.is_name]
    if named and stems[:1] == [stem(model[0].text)] != [""] and not any(stems[1:]):
        return True  # as drop0 above drop1
    if named and not first and rest and all(rest) and is_heading(row[0].text):  # on its side
        return True
    most = 2 * sum(held[n] and bool(row[n].text) for n in places if n < len(row)) > len(places)
    return most and len(row) <= len(model) + named


def _goes_on(row: Row, header: Sequence[Row]) -> bool:
    """Whether a row belongs to the headings: their units, or a level that tells them apart."""
    above = [*zip(*([cell.text for cell in each[1:]] for each in header), strict=False)]
    above = [each for each in above if any(each)]
    names_level = index_kind(row[0].text) and not stem(row[0].text)
    if len({*above}) < len(above) and len(row) > 2:
        numbered = names_level and whole(row[1:]) is not None
        return bool(numbered or is_units(row) or all(cell.is_name for cell in row[1:]))
    return is_units(row) or bool(names_level and len(header) > len(row) == 1)


def _numbers_columns(header: list[Row], body: list[Row]) -> bool:
    """Whether a row of numbers surely heads the columns, after a corner cell or without one."""
    margin = min(map(_indent, body), default=0)
    corner, *_ = row = header[0][margin:] or header[0]
    numbers = whole([cell for cell in row if cell.is_number])
    if not body or numbers is None or (len({*numbers}) < len(numbers) and len(header) == 1):
        return False
    if corner.is_number:
        return counts(numbers) and {*map(len, body)} == {len(row) + 1}
    labels = [each[margin] for each in body]
    numbered = whole(labels) is not None or main_stem([c.text for c in labels]) not in (
        "",
        stem(corner.text),
    )
    if index_kind(corner.text) and not stem(corner.text):
        return numbered or all(cell.is_name for cell in labels)
    return numbered and counts(np.unique(numbers))


def _fitted(header: list[Row], body: list[Row], delimiter: str, known: bool) -> list[Row]:
    """Return the header if it is as wide as the data, and else nothing, as it is a title."""
    texts, width, widths = [c.text for c in header[0]], max(map(len, header)), {*map(len, body)}
    series, labels = width > 2 and bool(main_stem(texts)), [row[0] for row in body]
    if delimiter == " " and not _PROSE.isdisjoint(texts):
        return []
    pointed = delimiter != "," or main_stem(texts) or any("." in cell.text for cell in body[-1])
    headed = _has_number(header[0]) or (width > 1 and (known or main_stem(texts)))
    indexed = counts(whole(labels)) or all(cell.is_name for cell in labels)
    if widths == {width + 1} and headed and indexed and pointed:  # R gives its index no heading
        return [[row[0]._replace(text=""), *row] for row in header]
    if delimiter == " ":
        return header if widths == {width} else []
    if series and max(widths) > width:
        row = max(body, key=len)
        raise InputError(f"row {row[0].row} has {len(row)} cells, and the heading {width}")
    return header if max(widths) == width or (max(widths) < width and (known or series)) else []


def _table(split: Split, titles: list[Row], header: list[Row], body: list[Row]) -> Table:
    for row in titles:
        held = [row[n] for n in _numeric(row)]
        full = len(held) + 1 >= max(len(row), len(_numeric(body[-1])))
        if full and len(held) > (2 if whole(held) is None else 4):  # a few may give the sizes
            raise InputError(f"row {row[0].row} holds data, but stands above the headings")
    rows, columns = [*header, *body], []
    for n, heading in enumerate(headings_of(header, max(map(len, rows)))):
        cells = [row[n] if n < len(row) else Cell("", row[0].row, n + 1) for row in body]
        columns.append(Column(heading, cells))
    return Table(columns[min(map(_indent, rows)) :], header, titles, split)


def _indent(row: Row) -> int:
    return next(n for n, cell in enumerate(row) if cell.text)


def _has_number(row: Row) -> bool:
    return any(cell.is_number for cell in row)


def _numeric(row: Row) -> list[int]:
    return [n for n, cell in enumerate(row) if cell.is_number]
