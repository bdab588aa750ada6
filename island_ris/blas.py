"""One BLAS thread while our own calls run, whichever of the program's threads make them."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any

from threadpoolctl import ThreadpoolController

# The limit is the whole process's, so the first caller sets it and the last one lifts it.
_LIMIT = SimpleNamespace(lock=threading.Lock(), callers=0, held=ExitStack())


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, on which it is fastest here, and rounds the same every time."""
    with _LIMIT.lock:
        if not _LIMIT.callers:
            _LIMIT.held.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _LIMIT.callers += 1
    try:
        yield
    finally:
        with _LIMIT.lock:
            _LIMIT.callers -= 1
            if not _LIMIT.callers:
                _LIMIT.held.close()
