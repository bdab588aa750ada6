"""The program ends, whatever a user's design has left running."""

import atexit
import os
import threading
import time
from contextlib import suppress

import psutil

_PATIENCE_SECONDS = 3.0  # for exit handlers, of which a design may have its own


def _end_children() -> None:
    with suppress(psutil.Error):
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.terminate()


def end_children_at_exit() -> None:
    """A launcher waits for every process that holds a rank's output, so leave it none."""
    atexit.register(_end_children)


def end_soon(status: int) -> None:
    """Bound the exit of a job that was cut short. Python would wait for a design's busy pool."""

    def insist() -> None:
        time.sleep(_PATIENCE_SECONDS)
        _end_children()
        time.sleep(_PATIENCE_SECONDS)
        _end_children()
        os._exit(status)

    threading.Thread(target=insist, daemon=True).start()
