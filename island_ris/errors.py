"""Errors that users can act on, and helpers for wording them."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the cause."""


class StorageError(Exception):
    """Writing failed, for instance on a full disk. What was written earlier is intact."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the nearest known word, or all of them when none is near."""
    choices = list(known)
    if nearest := difflib.get_close_matches(word.lower(), choices, n=1):
        return f"did you mean {nearest[0]!r}?"
    return f"expected one of {', '.join(choices)}"


@contextmanager
def about(source: object) -> Iterator[None]:
    """Prefix every refusal raised inside with the file or case that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
