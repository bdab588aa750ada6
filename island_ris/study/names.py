"""What designs are called: ours by a word, and a user's as `mine.py:anneal`."""

import re

from island_ris.errors import InputError, shown, suggestion

SEARCH_CLASSES = {"nmse": "Lbfgs"} | {
    name: name.capitalize() for name in ("ga", "cga", "de", "ide", "lbfgs", "memetic")
}
"""Each is in the module of `search/` that has its name. The help lists them without loading any."""
DESIGNS = ("no-ris", "random", "mse", *SEARCH_CLASSES)
_OWN = re.compile(r"python:[^:]+|.+\.py:[^\W\d]\w*")
_HOW = "name a design of your own as FILE.py:FUNCTION"


def is_own(design: str) -> bool:
    """Whether this names a user's function."""
    return bool(_OWN.fullmatch(design))


def label_of(design: str) -> str:
    """Return a design's name in results, tables and figures."""
    return design.rpartition(":")[2]


def design_name(text: str) -> str:
    """Return the design that `text` names, ours in any letter case, or refuse it."""
    text = str(text).strip()
    name = re.sub("[ _]", "-", label_of(text).strip().lower())
    if is_own(text):
        if name in DESIGNS:
            raise InputError(f"{text} has the name of one of our designs; give it another")
        return text
    if ":" in text or text.endswith(".py"):
        raise InputError(f"unknown design {shown(text)}; {_HOW}")
    if name not in DESIGNS:
        otherwise = f"expected one of {', '.join(DESIGNS)}, or {_HOW}"
        raise InputError(f"unknown design {shown(text)}; {suggestion(name, DESIGNS, otherwise)}")
    return name


def split_designs(text: str) -> list[str]:
    """Split a list at commas, semicolons and spaces, but for the spaces in a file's name."""
    designs = []
    for part in re.split("[,;]", text):
        words = part.split(" ")
        while words:
            ends = (n for n, word in enumerate(words, 1) if ".py:" in word)
            size = 1 if not words[0] or words[0].lower() in DESIGNS else next(ends, 1)
            designs.append(" ".join(words[:size]))
            del words[:size]
    return list(filter(str.strip, designs))
