"""Errors that users can act on, and helpers for wording them."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, time


class InputError(ValueError):
    """A file, setting or argument cannot be used. The message names the cause."""


class StorageError(Exception):
    """Writing failed, for instance on a full disk. What was written earlier is intact."""


def warn(message: str) -> None:
    """Warn of something in the input. It is no fault of any line in the user's program."""
    warnings.warn(message, stacklevel=2)


def near(word: str, known: Iterable[str]) -> list[str]:
    """Return the known word that `word` is a slip away from, or those of which it is a part."""

    def bare(text: str) -> str:
        return text[:100].lower().replace("-", "_").strip("_")

    # The cutoffs trade help against wrong guesses: a close match first, and a loose one last.
    typed, choices = bare(word), {bare(choice): choice for choice in known}
    parts = [c for c in choices if len(typed) > 2 and f"_{typed}" in f"_{c}"]
    nearest = (
        difflib.get_close_matches(typed, choices, n=1, cutoff=0.85)
        or [choice for choice in choices if sorted(choice) == sorted(typed)][:1]
        or (parts if len(parts) <= 3 else [])
        or difflib.get_close_matches(typed, choices, n=1, cutoff=0.75)
    )
    return [choices[choice] for choice in nearest]


def suggestion(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """Name the known words that are near. When none is, say `otherwise`, or name them all."""
    choices = list(known)
    if nearest := near(word, choices):
        return f"did you mean {' or '.join(map(repr, nearest))}?"
    return otherwise or f"expected one of {', '.join(choices)}"


def shown(value: object) -> str:
    """Quote a user's value in a message, cut short if it is long."""
    text = str(value) if isinstance(value, date | time) else repr(value)
    return text if len(text) <= 70 else f"{text[:60]}..."


def digits(number: float) -> str:
    """Write a number briefly, but with every digit that sets it apart from a limit."""
    return brief if float(brief := f"{number:g}") == number else repr(float(number))


@contextmanager
def about(source: object) -> Iterator[None]:
    """Prefix every refusal raised inside with the file or case that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
