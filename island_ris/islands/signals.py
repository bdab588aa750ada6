"""Every signal that ends a job politely asks a run to save and stop."""

import os
import signal
import sys
import threading
import time
from types import FrameType

# Schedulers warn with USR1, USR2, XCPU or ALRM. Windows has only TERM, INT and BREAK.
_NAMES = ("TERM", "INT", "HUP", "USR1", "USR2", "XCPU", "ALRM", "PWR", "BREAK")
_SIGNALS = [each for each in signal.Signals if each.name.removeprefix("SIG") in _NAMES]
_INSISTING_SECONDS = 2.0  # a launcher may deliver one Ctrl-C twice, but within this time

_forking = threading.local()

STOPPED = 75
"""The exit status of a job that has saved and stopped."""


class StopRequest:
    """Notes a signal for the work to find. Ctrl-C a second time ends the process at once.

    Inside another `program`, such as a notebook, that raises KeyboardInterrupt instead.
    """

    def __init__(self, *, program: bool = False) -> None:
        self._program, self.interrupted = program, False
        self._since: float | None = None
        ours = threading.current_thread() is threading.main_thread()  # no other may set handlers
        self._before = {number: signal.getsignal(number) for number in _SIGNALS if ours}

    def __call__(self) -> bool:
        """Whether a signal has come."""
        return self._since is not None

    def listen(self) -> None:
        """Take over the signals. Under nohup, HUP stays ignored."""
        for number, before in self._before.items():
            nohup = number.name == "SIGHUP" and before == signal.SIG_IGN
            # A program's own handlers, such as a timer's, stay in place.
            taken = self._program and before not in (signal.SIG_DFL, signal.default_int_handler)
            if not (nohup or taken):
                signal.signal(number, self._note)
            elif nohup:
                signal.signal(number, before)

    def restore(self) -> None:
        """Give the signals back."""
        for number, before in self._before.items():
            if before is not None:
                signal.signal(number, before)

    def _note(self, number: int, _: FrameType | None) -> None:
        self._since = self._since or time.monotonic()
        self.interrupted |= number == signal.SIGINT
        if number == signal.SIGINT and time.monotonic() - self._since > _INSISTING_SECONDS:
            if self._program:
                raise KeyboardInterrupt
            signal.signal(number, signal.SIG_DFL)
            os.kill(os.getpid(), number)


def _block() -> None:
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)


def _unblock() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _reset_in_child() -> None:
    """A forked worker must end on TERM, even on one that comes before its first line has run."""
    for number in _SIGNALS:
        if isinstance(request := getattr(signal.getsignal(number), "__self__", None), StopRequest):
            signal.signal(number, request._before[number] or signal.SIG_DFL)
    _unblock()


if sys.platform != "win32":
    os.register_at_fork(before=_block, after_in_parent=_unblock, after_in_child=_reset_in_child)
