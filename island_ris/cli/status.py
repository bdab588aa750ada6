"""Exit statuses, and how errors and warnings reach the user."""

import sys
import traceback
import warnings
from typing import Any

from island_ris.errors import InputError, StorageError
from island_ris.report.tables import printable

DONE, FAILED, BAD_INPUT = 0, 1, 2


def say(message: str) -> None:
    """Write one line to standard error, in one piece, so that ranks do not interleave."""
    sys.stderr.write(f"{printable(message)}\n")
    sys.stderr.flush()


def show_warnings_plainly() -> None:
    """Print each warning once, as one line, with no source code."""
    shown = set[str]()  # libraries that change the filters make Python forget

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {message}")

    warnings.showwarning = show


def explain(error: BaseException, where: str = "") -> int:
    """Print the cause of a failure, and return the exit status for it."""
    if isinstance(error, InputError):
        say(f"island-ris: error{where}: {error}")
        return BAD_INPUT
    if isinstance(error, StorageError):
        say(f"island-ris: error{where}: {error}. All that was written before is intact")
    elif isinstance(error, KeyboardInterrupt):
        say("island-ris: interrupted")
    elif isinstance(error, MemoryError):
        say(f"island-ris: error{where}: out of memory; `run --dry-run` estimates a study's need")
    else:
        sys.stderr.write("".join(traceback.format_exception(error)))
        say(f"island-ris: failed{where}: {type(error).__name__}: {error}")
    return FAILED
