"""A user's function, from `mine.py:anneal` or from Python, and how its failures are worded."""

import sys
import traceback
import types
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from island_ris.errors import InputError, suggestion
from island_ris.study.names import is_own, label_of
from island_ris.study.own.fingerprint import fingerprint, is_library
from island_ris.typed import user_path


class Code(NamedTuple):
    """A design's function, and a digest of all that it is made of."""

    function: Callable[..., Any]
    digest: str

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Self:
        """Take a function as it is now."""
        return cls(function, fingerprint(function))


def split_functions(designs: object) -> tuple[Any, dict[str, Code]]:
    """Put a name in the place of each function in a list of designs, and return those too.

    A dictionary, as {"slow": partial(anneal, steps=900)}, gives functions other names.
    """
    if callable(designs) or isinstance(designs, Mapping):
        designs = [designs]
    if not isinstance(designs, list | tuple):
        return designs, {}
    entries, codes = [], {}
    for design in designs:
        if not (callable(design) or isinstance(design, Mapping)):
            entries.append(design)
            continue
        named = design if isinstance(design, Mapping) else {_name(design): design}
        for name, function in named.items():
            if not callable(function):
                raise InputError(
                    f"the design {name!r} is a {type(function).__name__}; expected a function"
                )
            if (
                not (isinstance(name, str) and name.strip() == name and name.isprintable() and name)
                or ":" in name
            ):
                raise InputError(f"a design is named {name!r}; expected a word, with no colon")
            entries.append(f"python:{name}")
            codes[name] = Code.of(function)
    return entries, codes


def _name(function: Any) -> str:
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    if name == "<lambda>":
        raise InputError('a lambda has no name for tables and figures; pass it as {"name": lambda}')
    return str(name)


def load_designs(designs: Iterable[str], known: Mapping[str, Code]) -> dict[str, Code]:
    """Return the code of each design of one's own. Files are run, each once, unless `known`."""
    modules: dict[Path, types.ModuleType] = {}
    codes = dict(known)
    for design in filter(is_own, designs):
        if (label := label_of(design)) in codes:
            continue
        file = design.rpartition(":")[0]
        if file == "python":
            raise InputError(f"design {label} was a function in Python; name it as FILE.py:{label}")
        if (path := user_path(file).absolute()) not in modules:
            modules[path] = _run_file(path, f"design {label}: {file}")
        found = vars(modules[path])
        if not callable(found.get(label)):
            names = [
                n for n, v in found.items() if getattr(v, "__module__", "") == found["__name__"]
            ]
            hint = suggestion(label, names) if names else "it defines none"
            raise InputError(f"design {label}: {file} has no function {label!r}; {hint}")
        codes[label] = Code.of(found[label])
    return codes


def _run_file(path: Path, source: str) -> types.ModuleType:
    """Run a file as a module that can import the files beside it. No stale bytecode is used."""
    try:
        text = path.read_bytes()
    except OSError as error:
        raise InputError(f"{source}: {(error.strerror or 'cannot be read').lower()}") from None
    module = types.ModuleType(f"island_ris_design_{zlib.crc32(bytes(path)):x}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(text, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{source}: cannot be loaded: {failure(error)}") from None
    return module


def failure(error: BaseException) -> str:
    """Word an exception, with the innermost line of the user's own code that it came through."""
    cause = " ".join(str(error).split())[:300]
    if isinstance(error, SyntaxError) and error.filename:
        return f"SyntaxError: {error.msg}{place(error.filename, error.lineno, error.text)}"
    if not isinstance(error, InputError):
        cause = type(error).__name__ + (f": {cause}" if cause else "")
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not is_library(frame.filename)] or frames
    return cause + place(own[-1].filename, own[-1].lineno, own[-1].line)


def place(file: str, line: int | None, text: str | None) -> str:
    """Return, for instance, ` (mine.py, line 7: return x)`."""
    shown = f": {text.strip()[:100]}" if text else ""
    return f" ({Path(file).name}, line {line}{shown})"
