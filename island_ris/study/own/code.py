"""A user's function, from `mine.py:anneal` or from Python, and how its failures are worded."""

import importlib
import linecache
import sys
import traceback
import types
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from island_ris.errors import InputError, suggestion, warn
from island_ris.study.names import is_own, label_of
from island_ris.study.own.source import code_of, is_library, source_digest
from island_ris.study.own.surroundings import Surroundings
from island_ris.typed import user_path

# A process that has loaded one of these starts workers that read the design's files anew.
_SPAWNERS = {"multiprocessing.popen_spawn_posix", "multiprocessing.popen_forkserver", "joblib"}


class Code(NamedTuple):
    """A design's function, and a digest of its source. Only one that we loaded has a `file`."""

    name: str
    function: Callable[..., Any]
    digest: str
    surroundings: Surroundings
    file: str = ""
    folders: tuple[str, ...] = ()

    def require_unedited(self, imported: int) -> None:
        """Refuse an answer for which files were read anew, if they were edited during the job."""
        anew = len(self.surroundings.modules) > imported or _SPAWNERS & sys.modules.keys()
        if self.file and anew and source_digest(self.file, self.folders) != self.digest:
            raise InputError("its files were edited during the job, and then imported")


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
            is_word = isinstance(name, str) and name and name.strip() == name and name.isprintable()
            if not is_word or ":" in name:
                raise InputError(f"a design is named {name!r}; expected a word, with no colon")
            entries.append(f"python:{name}")
            digest = source_digest(getattr(code_of(function), "co_filename", ""))
            codes[name] = Code(name, function, digest, Surroundings())
    return entries, codes


def _name(function: Any) -> str:
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    if name == "<lambda>":
        raise InputError('a lambda has no name for tables and figures; pass it as {"name": lambda}')
    return str(name)


def load_designs(designs: Iterable[str], known: Mapping[str, Code]) -> dict[str, Code]:
    """Return the code of each design of one's own. Files are run, each once, unless `known`."""
    modules: dict[Path, tuple[types.ModuleType, Surroundings]] = {}
    codes = dict(known)
    for design in filter(is_own, designs):
        if (label := label_of(design)) in codes:
            continue
        file = design.rpartition(":")[0]
        if file == "python":
            raise InputError(f"design {label} was a function in Python; name it as FILE.py:{label}")
        if (path := user_path(file).absolute()) not in modules:
            modules[path] = _run_file(path, f"design {label}: {file}")
        found, surroundings = vars(modules[path][0]), modules[path][1]
        if not callable(found.get(label)):
            own = found["__name__"]
            names = [n for n, v in found.items() if getattr(v, "__module__", "") == own]
            hint = suggestion(label, names) if names else "it defines none"
            raise InputError(f"design {label}: {file} has no function {label!r}; {hint}")
        folders = tuple(surroundings.folders)
        digest = source_digest(str(path), folders)
        codes[label] = Code(label, found[label], digest, surroundings, str(path), folders)
    return codes


def _run_file(path: Path, source: str) -> tuple[types.ModuleType, Surroundings]:
    """Run a file as a module that can import the files beside it. No stale bytecode is used."""
    try:
        text = path.read_bytes()
    except OSError as error:
        raise InputError(f"{source}: {(error.strerror or 'cannot be read').lower()}") from None
    importlib.invalidate_caches()
    linecache.checkcache()
    module, surroundings = types.ModuleType(path.stem), Surroundings(path.resolve().parent)
    module.__file__ = str(path)
    for other in path.parent.glob("*.py"):
        if other != path and _is_library_name(other.stem):
            warn(
                f"{source}: `import {other.stem}` gives the library of that name, which is loaded "
                f"already, and not your {other.name}; rename yours if the design needs it"
            )
    name_is_taken = path.stem == "__main__" or _is_library_name(path.stem)
    if name_is_taken or "." in path.stem or path.is_symlink():
        surroundings.folders.append(_alias(module))
    try:
        with surroundings.entered():
            theirs, sys.modules[module.__name__] = sys.modules.get(module.__name__), module
            try:
                exec(compile(text, str(path), "exec", dont_inherit=True), vars(module))
            finally:
                del sys.modules[module.__name__]
                sys.modules.update({module.__name__: theirs} if theirs else {})
    except (Exception, SystemExit) as error:
        raise InputError(f"{source}: cannot be loaded: {failure(error)}") from None
    surroundings.modules[module.__name__] = module
    return module, surroundings


def _is_library_name(name: str) -> bool:
    file = getattr(sys.modules.get(name), "__file__", None) or "<frozen>"
    return name in sys.modules and name != "__main__" and is_library(file)


def _alias(module: types.ModuleType) -> str:
    """Give a module a name by which a spawned worker can import it, and return from where."""
    folder, file = TemporaryDirectory(prefix="island_ris-"), str(module.__file__)
    module.__name__ = f"island_ris_design_{zlib.crc32(ascii(file).encode()):x}"
    vars(module)["__alias__"] = folder  # which lasts as long as the module
    Path(folder.name, f"{module.__name__}.py").write_text(
        f"__file__ = {file!a}\nexec(compile(open(__file__, 'rb').read(), __file__, 'exec'))\n"
    )
    return folder.name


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
