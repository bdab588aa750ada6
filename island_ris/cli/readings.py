"""The line that says how each table was read."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from island_ris.cli.status import say
from island_ris.files.reading import READINGS


class Readings(logging.Handler):
    """Holds the lines back until all input is accepted, so that a refusal stands alone."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self._lines.append(record.getMessage())

    @contextmanager
    def collected(self, *, last: bool = True) -> Iterator[None]:
        """Keep the lines of the tables read within. After the `last` of them, say each once."""
        level = READINGS.level
        READINGS.setLevel(logging.INFO)
        READINGS.addHandler(self)
        try:
            yield
        finally:
            READINGS.removeHandler(self)
            READINGS.setLevel(level)
        for line in dict.fromkeys(self._lines) if last else ():
            say(line)
