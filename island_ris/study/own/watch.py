"""A thread that keeps the job moving while a design runs, and ends the design on a stop.

The job's own work is never done in the design's thread, where its alarm could cut a message or a
record in two, and where a wait for its pool would leave a stop unnoticed.
"""

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from island_ris.errors import InputError
from island_ris.islands.waiting import nothing

_POLL_SECONDS = 0.01  # what another ring waits for rank 0, against some 0.1 ms of work a poll
_CLEANUP_SECONDS = 2.0  # for a design's `finally` blocks, before it is interrupted again

SERVING, EVALUATING = threading.RLock(), threading.RLock()
if sys.platform != "win32":  # a fork waits for both, so that its child finds nothing half done
    for _lock in (SERVING, EVALUATING):
        os.register_at_fork(
            before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
        )


class Watch:
    """Calls `poll` during one call of a design. What that raises ends the design."""

    def __init__(self, poll: Callable[[], None] = nothing) -> None:
        self._poll, self._process, self._running = poll, os.getpid(), False
        self._raised: BaseException | None = None

    def check(self, *_: object) -> None:
        """Wait for a poll to finish, and leave the design if the job is stopping."""
        with SERVING:
            if self._raised and self._running:
                raise SystemExit  # which passes `except Exception`, and ends a thread in silence

    def call(self, design: Callable[[], Any]) -> Any:
        """Return the design's answer. After a stop there is none, as it may have been cut short."""
        # URG is ignored by default, and nothing but a socket's urgent data sends it.
        main = threading.current_thread() is threading.main_thread() and sys.platform != "win32"
        handler = signal.signal(signal.SIGURG, self.check) if main else None
        self._exit, os._exit, self._running = os._exit, self._refuse_exit, True  # type: ignore[assignment]
        try:
            if self._poll is not nothing:  # unknown to `threading`, as a design may join all those
                _thread.start_new_thread(self._serve, (threading.get_ident() if main else None,))
            return design()
        finally:
            self._running, os._exit = False, self._exit
            if os.getpid() != self._process:  # a child of os.fork must not go on with the job
                error = sys.exception()
                code = error.code if isinstance(error, SystemExit) else error
                os._exit(code if isinstance(code, int) else int(code is not None))
            if handler is not None:
                signal.signal(signal.SIGURG, handler)
            with SERVING:
                self._poll_once()
            if self._raised:
                raise Interrupted from self._raised

    def _poll_once(self) -> None:
        try:
            if not self._raised:
                self._poll()
        except BaseException as error:
            self._raised = error

    def _serve(self, thread: int | None) -> None:
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        while True:
            time.sleep(_POLL_SECONDS)
            with SERVING:
                if not self._running:
                    return
                self._poll_once()
                if not (self._raised and thread):
                    continue
                signal.pthread_kill(thread, signal.SIGURG)
            time.sleep(_CLEANUP_SECONDS)

    def _refuse_exit(self, status: int) -> None:
        """Stand in for os._exit, which would end a job in silence, and perhaps with status 0."""
        if os.getpid() != self._process or not self._running:
            self._exit(status)
        raise InputError(f"it called os._exit({status}), which would end the whole job")


class Interrupted(Exception):
    """Its cause is the job's, and no fault of the design."""
