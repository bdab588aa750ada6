"""Waiting that leaves the core free while nothing moves, and keeps pace while something does.

Without single-copy transfer, MPI moves some kilobytes of a message each time that it is called,
and only while both ranks call it. It does not tell whether it moved any. So a long message goes
in pieces, and a rank that sees pieces complete does not sleep.
"""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpi4py.MPI import Request

PIECE_BYTES = 2**18  # smaller pieces show progress sooner, and each costs a request
# Spinning answers at once and takes a core. Longer sleeps free it, and delay each answer.
_SPIN_SECONDS, _LONGEST_SLEEP = 1e-4, 0.02
_SLEEP_SHARE = 1 / 8  # of the time waited so far, which bounds what oversleeping adds
_CALLS = 32  # to MPI in one poll: enough for a piece, at 8 kB each
_WATCHED = 32  # requests in one call, whose cost grows with their number


def nothing() -> None:
    """Do nothing, where a rank has nothing to poll."""


def wait_until(
    done: Callable[[], bool],
    poll: Callable[[], None] = nothing,
    advance: Callable[[], bool] = lambda: False,
) -> None:
    """Wait for `done`, and `poll` meanwhile. Sleeps grow until `advance` reports progress."""
    began = time.monotonic()
    while not done():
        poll()
        if advance():
            began = time.monotonic()
        elif (waited := time.monotonic() - began) > _SPIN_SECONDS:
            time.sleep(min(waited * _SLEEP_SHARE, _LONGEST_SLEEP))


def advance(requests: "list[Request]") -> bool:
    """Move transfers on, drop those that are complete, and return whether there were any."""
    if not (watched := requests[:_WATCHED]):
        return False
    if not any(watched[0].Testsome(watched) for _ in range(_CALLS)):
        return False
    requests[:_WATCHED] = filter(None, watched)  # a completed request is false
    return True


def complete(requests: "list[Request]", poll: Callable[[], None] = nothing) -> None:
    """Wait until all these transfers are complete."""
    wait_until(lambda: not requests, poll, lambda: advance(requests))


def pieces(message: bytes | bytearray) -> list[memoryview]:
    """Return views that cover a long message."""
    view = memoryview(message)
    return [view[start : start + PIECE_BYTES] for start in range(0, len(view), PIECE_BYTES)]
