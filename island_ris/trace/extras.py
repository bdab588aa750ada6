"""The tracers are heavy and optional, so each is imported only when its route is taken."""

from importlib import import_module
from typing import Any

from island_ris.errors import InputError


def tracer(module: str) -> Any:
    """Import a tracer. The extra that installs it has the name of its package."""
    extra = module.partition(".")[0]
    try:
        return import_module(module)
    except (ImportError, OSError, RuntimeError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name in (extra, module):
            advice = f'run `pip install ".[{extra}]"` in the folder of island_ris'
            raise InputError(f"{module} is not installed; {advice}") from None
        raise InputError(f"{module} is installed, but does not start: {in_a_line(error)}") from None


def in_a_line(error: BaseException) -> str:
    """Return a tracer's own words for a failure."""
    return " ".join(str(error).split())[:400] or type(error).__name__
