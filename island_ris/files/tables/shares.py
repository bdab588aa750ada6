"""Each AP's shares of its power from CSV or plain text: a matrix, or rows of ap, user and power."""

import numpy as np

from island_ris import limits
from island_ris.arrays import Array
from island_ris.errors import InputError
from island_ris.files.tables.cells import Row, Table
from island_ris.files.tables.columns import Column, Found, headed, read_table, text_of, words
from island_ris.files.tables.ordering import counts, index_kind, integers, order
from island_ris.files.tables.units import numbers
from island_ris.files.tables.vectors import POWERS, is_heading

_AXES = ("ap", "user")


def parse_shares(text: str, shape: tuple[int, ...]) -> Array:
    """Return the shares, (M, K)."""

    def read(table: Table) -> Array:
        found = headed(table, POWERS.heads)
        columns = found.columns if found else []
        keys = [[each for each in columns if index_kind(each.heading) == axis] for axis in _AXES]
        powers = [each for each in columns if POWERS.heads(each.heading)]
        if found and all(len(each) == 1 for each in (*keys, powers)):
            return _from_links(found, [key[0] for key in keys], powers[0], shape)
        return _from_matrix(table, shape)

    # A column of phases may stand beside them.
    return read_table(text, max(limits.MAX_ELEMENTS, shape[0] * shape[1]), is_heading, read)


def expected_shares(shape: tuple[int, ...]) -> str:
    """Say what a file should hold."""
    return (
        f"expected each AP's share for each user, as a matrix of {shape[0]} APs × {shape[1]} users"
    )


def _from_links(found: Found, keys: list[Column], powers: Column, shape: tuple[int, ...]) -> Array:
    """Read a row for each link. One that is not listed gets nothing."""
    filled = [
        any(cell.text for cell in row)
        for row in zip(*(c.cells for c in (*keys, powers)), strict=True)
    ]
    size = len(np.trim_zeros(np.array(filled), "b"))  # a longer column may stand beside them
    places = []
    for key in keys:
        if not size or (place := integers(key, size)) is None:
            raise InputError(f"expected a whole number in each row under {key.heading[:40]!r}")
        places.append(place.astype(int))
    links = np.array(places).T
    firsts = [first for first in (0, 1) if ((links >= first) & (links - first < shape)).all()]
    if not firsts:
        (low_ap, low_user), (ap, user) = links.min(axis=0), links.max(axis=0)
        raise InputError(
            f"numbers APs from {low_ap} to {ap} and users from {low_user} to {user}; "
            f"expected {shape[0]} APs and {shape[1]} users, both counted from 0 or both from 1"
        )
    if len(firsts) > 1:
        raise InputError(
            "could count from 0 or from 1; list the first AP too, even with a share of 0"
        )
    distinct, repeats = np.unique(links, axis=0, return_counts=True)
    for ap, user in distinct[repeats > 1][:1]:
        raise InputError(f"lists AP {ap} with user {user} twice; expected each link once")
    shares = np.zeros(shape)
    shares[*(links - firsts[0]).T] = numbers(
        Column(powers.heading, powers.cells[:size]), found, POWERS.units
    )
    return shares


def _from_matrix(table: Table, shape: tuple[int, ...]) -> Array:
    """Read a row for each AP, or one for each user if the sizes or the labels say so."""
    straight = _matrix(table, shape, _AXES)
    turned = _matrix(table, shape[::-1], _AXES[::-1], named=shape[0] == shape[1])
    readings = [
        each for each in (straight, None if turned is None else turned.T) if each is not None
    ]
    if not readings:
        found = (
            f"{len(table.rows)} rows, the last of {len(table.rows[-1])} cells" if table.rows else ""
        )
        raise InputError(
            f"holds {found or 'no numbers'}; {expected_shares(shape)}, with any labels counted "
            "from 0 or 1, or as columns headed ap, user and power"
        )
    if not np.array_equal(readings[0], readings[-1]):
        raise InputError(
            "its rows could be the APs or the users; head its columns user 1, user 2, ..."
        )
    return readings[0]


def _matrix(
    table: Table, shape: tuple[int, ...], axes: tuple[str, ...], *, named: bool = False
) -> Array | None:
    """Return the last rows, if they have this shape and labels that fit, or that are `named` so."""
    (height, width), rows = shape, table.flush_left()
    titles, body = rows[:-height], rows[-height:]
    if len(body) < height or {len(row) for row in body} not in ({width}, {width + 1}):
        return None
    header = titles.pop() if titles and len(titles[-1]) in (width, len(body[0])) else []
    # NumPy writes its header as a comment.
    comments = [
        row for row in table.comments if len(row) == width and all(_named([c]) for c in row)
    ]
    header = header or next(reversed(comments), [])
    corner, across = header[:-width], header[-width:]
    down = [row[0] for row in body if len(row) > width]
    if any(cell.is_number for cell in corner) or any(
        row[-1].is_number and all(c.is_number for c in row[1:]) for row in titles
    ):
        return None
    said = _named(down) or _named(corner), _named(across)
    fits = all(axis in kinds or not kinds for axis, kinds in zip(axes, said, strict=True))
    if not fits or (named and not any(len(kinds) == 1 for kinds in said)):
        return None
    places = _places(down, height, axes[0]), _places(across, width, axes[1])
    if places[0] is None or places[1] is None:
        return None
    found = Found([], text_of(titles), text_of(table.comments), table.delimiter)
    headings = [cell.text for cell in across] or [text_of(titles[-1:])] * width
    columns = [Column(each, [row[n - width] for row in body]) for n, each in enumerate(headings)]
    matrix = np.array([numbers(column, found, POWERS.units) for column in columns]).T
    return np.asarray(matrix[places[0]][:, places[1]])


def _named(labels: Row) -> set[str]:
    """Return which of "ap" and "user" all these labels speak of."""
    kinds = [{index_kind(word) for word in words(cell.text)} for cell in labels]
    return {axis for axis in _AXES if kinds and all(axis in each for each in kinds)}


def _places(labels: Row, size: int, axis: str) -> Array | None:
    """Return the order that labels give, or None if these cells are no labels."""
    column = Column(axis, labels)
    if any(cell.is_number for cell in labels):
        values = integers(column, size)
        return np.argsort(values) if values is not None and counts(np.sort(values)) else None
    # A bare "user" heads an index, and so does not label a column of shares.
    if size > 1 and any(cell.text.lower() in _AXES for cell in labels):
        return None
    return order([column], size, axis, any_labels=True)
