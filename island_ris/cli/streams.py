"""Standard output and error that cannot fail, so that a lost log never costs a result."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO


class Guarded:
    """A text stream that notes a failure to write, instead of raising it."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.failure: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            with self._noting():
                stream.reconfigure(errors="backslashreplace", line_buffering=True)

    def write(self, text: str) -> int:
        """Write what can be written."""
        with self._noting():
            if self._stream is None:
                raise OSError(errno.EBADF, "it is closed")
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        """Flush what can be flushed."""
        if self._stream is not None:
            with self._noting():
                self._stream.flush()

    def isatty(self) -> bool:
        """Whether it is a terminal."""
        return self._stream is not None and self._stream.isatty()

    def release(self) -> TextIO | None:
        """Return the stream, rid of unwritten text, on which Python would fail as it exits."""
        if self._stream is not None:
            try:
                self._stream.flush()
            except OSError:
                with suppress(OSError), open(os.devnull, "w") as sink:  # noqa: PTH123
                    os.dup2(sink.fileno(), self._stream.fileno())
        return self._stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _noting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error


@contextmanager
def guarded_streams() -> Iterator[Guarded]:
    """Guard both streams, and yield standard output."""
    # If one was closed, the next file would get its number, and with it what libraries print.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    output, log = Guarded(sys.stdout), Guarded(sys.stderr)
    sys.stdout, sys.stderr = output, log
    try:
        yield output
    finally:
        sys.stdout, sys.stderr = output.release(), log.release()


@contextmanager
def output_to_log() -> Iterator[None]:
    """Send what users' code and its processes print to standard error, away from a result."""
    sys.stdout.flush()
    output = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(output, 1)
        os.close(output)
