"""A digest of a function and of all that it uses, by which a resume notices changed code.

It follows names from function to function through the user's own files, and takes in the values of
the constants that they name. Comments, layout and unrelated functions do not count. Neither do
installed libraries, files that the code reads, or variables that it changes itself.
"""

import ast
import functools
import hashlib
import importlib.util
import inspect
import site
import sysconfig
import textwrap
import types
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

_MUTATORS = {"add", "append", "clear", "extend", "insert", "pop", "setdefault", "update"}
_DEEPEST = 20


@functools.cache
def is_library(file: str) -> bool:
    """Whether a file is part of Python, of an installed package, or of island_ris."""
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    homes.append(str(Path(__file__).parents[2]))
    return file.startswith("<frozen") or any(Path(file).is_relative_to(home) for home in homes)


def fingerprint(function: object) -> str:
    """Return 16 hexadecimal digits."""
    digest = hashlib.sha256()
    for part in _parts(function, set(), frozenset(), 0):
        digest.update(part.encode(errors="replace") + b"\0")
    return digest.hexdigest()[:16]


def _parts(value: Any, seen: set[int], names: frozenset[str], depth: int) -> Iterator[str]:
    """Describe a value. Of a module, only the attributes in `names` can be in use."""

    def inside(*values: Any) -> Iterator[str]:
        for each in values if depth < _DEEPEST else ():
            yield from _parts(each, seen, names, depth + 1)

    if isinstance(value, type(None) | int | float | complex | str | bytes | range | Path):
        yield repr(value)
    elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, list | tuple):
        yield from inside(len(value), *value)
    elif isinstance(value, Mapping):
        yield from inside(*value.items())
    elif isinstance(value, set | frozenset):
        yield from sorted(",".join(inside(each)) for each in value)
    elif isinstance(value, functools.partial):
        yield from inside(value.func, value.args, value.keywords)
    elif isinstance(value, types.MethodType):
        yield from inside(value.__func__, value.__self__)
    elif isinstance(value, types.ModuleType):
        yield value.__name__
        if not is_library(getattr(value, "__file__", None) or __file__):
            yield from inside(*(vars(value)[name] for name in sorted(names & vars(value).keys())))
    elif id(value) not in seen:
        seen.add(id(value))
        if isinstance(value, types.FunctionType) and not (
            depth and is_library(value.__code__.co_filename)
        ):
            yield from _function(value, seen, depth)
        elif hasattr(value, "__wrapped__"):
            yield from inside(value.__wrapped__)
        elif isinstance(value, type) and _is_own_class(value):
            yield from inside(
                *value.__bases__, {n: v for n, v in vars(value).items() if _counts(n, v)}
            )
        elif _is_own_class(type(value)):
            yield from inside(type(value), getattr(value, "__dict__", None))
        else:
            yield str(getattr(value, "__name__", type(value).__name__))


def _function(function: types.FunctionType, seen: set[int], depth: int) -> Iterator[str]:
    code, changed = function.__code__, set[str]()
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(code)))
        changed = set(_changed_names(tree))
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef) and ast.get_docstring(node) and len(node.body) > 1:
                del node.body[0]
        yield ast.unparse(tree)
        yield from _imported_sources(tree)
    except (OSError, SyntaxError):  # typed at a prompt, so that only its bytecode is left
        for each in _nested(code):
            yield each.co_code.hex() + repr([c for c in each.co_consts if not inspect.iscode(c)])
            yield repr(each.co_names)

    names = frozenset(name for each in _nested(code) for name in each.co_names)
    used = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # a variable that has no value yet
            used[name] = cell.cell_contents
    values = [used[name] for name in sorted(used.keys() - changed) if not name.startswith("__")]
    yield from _parts(
        [function.__defaults__, function.__kwdefaults__, *values], seen, names, depth + 1
    )


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in filter(inspect.iscode, code.co_consts):
        yield from _nested(constant)


def _imported_sources(tree: ast.AST) -> Iterator[str]:
    """Yield the user's files that a function imports only when it runs, without running them."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules = (
                [each.name for each in node.names]
                if isinstance(node, ast.Import)
                else [node.module or ""]
            )
            for top, *rest in (module.split(".") for module in modules if module):
                with suppress(ImportError, OSError, SyntaxError, ValueError):
                    origin = getattr(importlib.util.find_spec(top), "origin", None) or ""
                    if origin.endswith(".py") and not is_library(origin):
                        path = (
                            Path(origin).parent.joinpath(*rest).with_suffix(".py")
                            if rest
                            else Path(origin)
                        )
                        yield ast.unparse(ast.parse(path.read_bytes()))


def _changed_names(tree: ast.AST) -> Iterator[str]:
    """Yield the outer variables that a function writes to, such as a log or a cache."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Global | ast.Nonlocal):
            yield from node.names
        elif (
            isinstance(node, ast.Subscript | ast.Attribute)
            and isinstance(node.value, ast.Name)
            and (isinstance(node.ctx, ast.Store) or getattr(node, "attr", "") in _MUTATORS)
        ):
            yield node.value.id


def _is_own_class(kind: type) -> bool:
    with suppress(TypeError, OSError):
        return not is_library(inspect.getfile(kind))
    return kind.__module__ == "__main__"


def _counts(name: str, value: object) -> bool:
    """Whether a class's attribute is the user's work, and not Python's bookkeeping."""
    return not name.startswith("__") or isinstance(value, types.FunctionType)
