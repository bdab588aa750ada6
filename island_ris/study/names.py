"""What designs are called: ours by a word, a user's as `mine.py:anneal` or `mine=phases.mat`."""

import re
from collections.abc import Callable

from island_ris.errors import InputError, shown, suggestion

FOR_MR = "memetic-mr"
"""`memetic` for maximum ratio, whichever receiver then judges it."""
SEARCH_CLASSES = (
    {"nmse": "Lbfgs"}
    | {name: name.capitalize() for name in ("ga", "cga", "de", "ide", "lbfgs", "memetic")}
    | {FOR_MR: "Memetic"}
)
"""Each is in the module of `search/` that has its name. The help lists them without loading any."""
DESIGNS = ("no-ris", "random", "mse", *SEARCH_CLASSES)
"""Those that need no more than one realization's statistics."""
AHEAD = ("stale", "robust", "static")
"""Those that are found ahead of the drop that judges them. Users may give theirs these names."""
OURS = (*DESIGNS, *AHEAD)
_OWN = re.compile(r"python:[^:]+|.+\.py:[^\W\d]\w*")
_FILE = r"\.(?:nc(?::.*)?|mat|np[yz]|[ct]sv|txt|dat)"
_STORED = re.compile(rf"([^=]*?)\s*=\s*(.+?{_FILE})", re.IGNORECASE)
_HOW = "name a design of your own as FILE.py:FUNCTION, or its phases as NAME=FILE"


def is_own(design: str) -> bool:
    """Whether this names a user's function."""
    return bool(_OWN.fullmatch(design))


def stored_parts(design: str) -> tuple[str, str, str] | None:
    """Return a stored design's name, its file, and the design within a result file or ""."""
    if is_own(design) or not (found := _STORED.fullmatch(design)):
        return None
    chosen = re.fullmatch(r"(.+?\.nc):(.*)", found[2], re.IGNORECASE)
    return (found[1], chosen[1], chosen[2].strip()) if chosen else (found[1], found[2], "")


def with_file(design: str, moved: Callable[[str], str]) -> str:
    """Return a stored design with another name for its file, and any other design as it is."""
    if not (parts := stored_parts(design)):
        return design
    name, file, chosen = parts
    return f"{name}={moved(file)}" + f":{chosen}" * bool(chosen)


def label_of(design: str) -> str:
    """Return a design's name in results, tables and figures."""
    return parts[0] if (parts := stored_parts(design)) else design.rpartition(":")[2]


def design_name(text: str) -> str:
    """Return the design that `text` names, ours in any letter case, or refuse it."""
    text = str(text).strip()
    name = re.sub("[ _]", "-", label_of(text).strip().lower())
    if is_own(text) or stored_parts(text):
        if label_of(text) == FOR_MR or name in set(DESIGNS) - {FOR_MR}:  # which 1.1 left free
            raise InputError(f"{text} has the name of one of our designs; give it another")
        if stored_parts(text) and not (name.isprintable() and name and ":" not in name):
            raise InputError(f"design {shown(text)} needs a name before its =, with no colon")
        return with_file(text, str)
    if "=" in text:
        raise InputError(f"design {shown(text)}: expected a file .nc, .mat, .npz, .npy or .csv")
    if ":" in text or "." in text:
        raise InputError(f"unknown design {shown(text)}; {_HOW}")
    if name not in OURS:
        otherwise = f"expected one of {', '.join(OURS)}, or {_HOW}"
        raise InputError(f"unknown design {shown(text)}; {suggestion(name, OURS, otherwise)}")
    return name


def split_designs(text: str) -> list[str]:
    """Split a list at commas, semicolons and spaces, but for the spaces in a file's name."""
    designs = []
    for part in re.split("[,;]", text):
        words = (part if ".py:" in part else re.sub(" *= *", "=", part)).split(" ")
        while words:
            end = rf"\.py:|{_FILE}$" if "=" in words[0] else r"\.py:"
            ends = (n for n, word in enumerate(words, 1) if re.search(end, word, re.IGNORECASE))
            size = 1 if not words[0] or words[0].lower() in OURS else next(ends, 1)
            designs.append(" ".join(words[:size]))
            del words[:size]
    return list(filter(str.strip, designs))
