"""USR1, TERM and INT ask a run to save and stop."""

import os
import signal
import time
from types import FrameType

_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_INSISTING_SECONDS = 2.0  # a launcher may deliver one Ctrl-C twice, but within this time


class StopRequest:
    """Notes a signal for the work to find. Ctrl-C a second time ends the process at once."""

    def __init__(self) -> None:
        self._since: float | None = None

    def __call__(self) -> bool:
        """Whether a signal has come."""
        return self._since is not None

    def listen(self) -> None:
        """Take over the signals."""
        for number in _SIGNALS:
            signal.signal(number, self._note)

    def _note(self, number: int, _: FrameType | None) -> None:
        self._since = self._since or time.monotonic()
        if number == signal.SIGINT and time.monotonic() - self._since > _INSISTING_SECONDS:
            signal.signal(number, signal.SIG_DFL)
            os.kill(os.getpid(), number)
