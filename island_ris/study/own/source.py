"""Which files are the user's, and a digest of those that make up a design."""

import ast
import functools
import hashlib
import inspect
import linecache
import site
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

_PREFIX = "source-"


@functools.cache
def is_library(file: str) -> bool:
    """Whether a file is part of Python, of an installed package, or of island_ris."""
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    homes.append(str(Path(__file__).parents[2]))
    return file.startswith("<frozen") or any(Path(file).is_relative_to(home) for home in homes)


def is_source_digest(digest: str) -> bool:
    """Whether a file's digest can be compared with today's. Release 1.1.0 made another kind."""
    return digest.startswith(_PREFIX)


def code_of(function: Any) -> Any:
    """Return the code object behind a function, a partial or an instance, if there is one."""
    inner = inspect.unwrap(getattr(function, "func", function))
    return getattr(inner, "__code__", getattr(type(inner).__call__, "__code__", None))


def source_digest(file: str, folders: Sequence[str] = ()) -> str:
    """Digest a file or a notebook's cell, and what it imports from its folder and from `folders`.

    Comments and layout do not count, and neither does where the files lie.
    """
    files, digest = [Path(file)], hashlib.sha256()
    roots = [files[0].parent, *map(Path, folders)] if files[0].is_file() else []
    for path in files:
        with suppress(OSError, SyntaxError, ValueError):
            text = path.read_bytes() if roots else "".join(linecache.getlines(file))
            tree = ast.parse(text)
            digest.update(ast.unparse(tree).encode(errors="replace") + b"\0")
            for found in _imported(tree, path, roots):
                if found not in files and not is_library(str(found)) and found.is_file():
                    files.append(found)
    return _PREFIX + digest.hexdigest()[:16]


def _imported(tree: ast.AST, path: Path, roots: list[Path]) -> Iterator[Path]:
    """Yield each file that an import may mean, wherever in the code it stands."""
    for node in ast.walk(tree):
        names, homes = [], roots
        if isinstance(node, ast.Import):
            names = [each.name for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module or ''}.{each.name}" for each in node.names]
            homes = list(path.parents[node.level - 1 : node.level]) if node.level else roots
        elif isinstance(node, ast.Call) and "import" in ast.unparse(node.func):
            names = [str(each.value) for each in node.args if isinstance(each, ast.Constant)]
        for home in homes:
            for name in names:
                place = home
                for part in filter(str.isidentifier, name.split(".")):
                    place /= part
                    yield from (place.with_suffix(".py"), place / "__init__.py")
