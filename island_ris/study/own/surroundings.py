"""What a design may take for its own in a process: the working folder, signals and module names.

They are put in place while its code runs, and the job's own come back afterwards.
"""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from island_ris.islands.launch import outside_the_job
from island_ris.study.own.source import is_library


class Surroundings:
    """Those of a design's file in `folder`, or of a function from Python, with the caller's."""

    _latest: ClassVar["Surroundings | None"] = None

    def __init__(self, folder: Path | None = None) -> None:
        self.folders = [str(folder)] if folder else []
        """What it has on `sys.path` beyond the process's."""
        self.modules: dict[str, ModuleType] = {}
        """What it has imported from there."""
        self._working_folder, self._numpy_errors = Path(), np.geterr()
        self._handlers: dict[int, Any] = {}

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Let the design's code run, and find things as it last left them."""
        home = Path.cwd()
        with outside_the_job(), self._signals(), self._imports(), np.errstate(**self._numpy_errors):
            try:
                with suppress(OSError):  # it may have removed the folder that it was in
                    os.chdir(self._working_folder)
                yield
            finally:
                with suppress(OSError):
                    self._numpy_errors, self._working_folder = np.geterr(), Path.cwd()
                os.chdir(home)

    @contextmanager
    def _signals(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread() or sys.platform == "win32":
            yield
            return
        ours = {number: signal.getsignal(number) for number in signal.valid_signals()}
        timers = signal.ITIMER_REAL, signal.ITIMER_VIRTUAL, signal.ITIMER_PROF
        idle = [timer for timer in timers if not signal.getitimer(timer)[0]]
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, ())
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        try:
            yield
        finally:
            for timer in idle:  # an alarm that it left set would stop the job
                signal.setitimer(timer, 0)
            changed = [n for n, was in ours.items() if was not in (None, signal.getsignal(n))]
            self._handlers = {number: signal.signal(number, ours[number]) for number in changed}
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    @contextmanager
    def _imports(self) -> Iterator[None]:
        if not self.folders:
            yield
            return
        if Surroundings._latest is not self:
            Surroundings._latest = self
            _end_joblibs_workers()
        path, writes = sys.path[:], sys.dont_write_bytecode
        hidden = _taken_out({*self.modules, *filter(self._is_namesake, list(sys.modules))})
        shared = set(sys.modules)
        sys.modules.update(self.modules)
        # Bytecode is dated to the second, so it could hide an edit from the next run.
        sys.path[:0], sys.dont_write_bytecode = self.folders, True
        try:
            yield
        finally:
            added = [str(Path(each).absolute()) for each in sys.path if each not in path]
            self.folders = list(dict.fromkeys([*added, *self.folders]))
            new = (name for name in sys.modules.keys() - shared if _home(name) in self.folders)
            self.modules = _taken_out({*self.modules, *new})
            sys.modules.update(hidden)
            sys.path[:], sys.dont_write_bytecode = path, writes

    def _is_namesake(self, name: str) -> bool:
        """Whether the caller has a module from elsewhere, under a name that the design has too."""
        home = None if name.startswith("__") else _home(name)
        return bool(home and home not in self.folders and PathFinder.find_spec(name, self.folders))


def _home(name: str) -> str | None:
    """Return the folder from which a top-level module of the user's was imported."""
    found = {} if "." in name else getattr(sys.modules.get(name), "__dict__", {})
    place = next(iter(found.get("__path__") or ()), None) or found.get("__file__")
    return os.path.dirname(place) if isinstance(place, str) and not is_library(place) else None  # noqa: PTH120


def _taken_out(packages: set[str]) -> dict[str, ModuleType]:
    names = [name for name in list(sys.modules) if name.partition(".")[0] in packages]
    return {name: sys.modules.pop(name) for name in names}


def _end_joblibs_workers() -> None:
    """joblib keeps one pool for the whole process, and in it the modules of the last design."""
    for name in ("joblib.externals.loky.reusable_executor", "loky.reusable_executor"):
        if pool := getattr(sys.modules.get(name), "_executor", None):
            pool.shutdown()
