"""Sort the words of a command line into flags with their values, and files.

argparse takes any second value after a flag for a file. Here it joins the flag's list, or is
refused as what it is.
"""

import os
import re
from argparse import Action, ArgumentParser
from typing import Any, NoReturn

from island_ris.errors import InputError, near, shown, suggestion, warn
from island_ris.typed import user_path

_FLAG = re.compile(r"--?[^\W\d][^=\s]*(=.*)?", re.DOTALL)
_SWITCH = re.compile("yes|no|true|false|on|off|0|1", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"[A-Za-z][\w.-]*=")


class Command(ArgumentParser):
    """A parser that raises its refusals, and keeps its `arguments` by flag or by name."""

    def __init__(self, **options: Any) -> None:
        self.arguments: dict[str, Action] = {}
        super().__init__(**options)

    def add_argument(self, *names: str, group: Any = None, **options: Any) -> Action:
        action: Action = (group.add_argument if group else super().add_argument)(*names, **options)
        self.arguments |= dict.fromkeys(action.option_strings or names, action)
        return action

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def regroup(words: list[str], command: Command) -> list[str]:
    """Return the same command line with one word for each value, and the files at its end."""
    end = words.index("--") if "--" in words else len(words)
    files: list[str] = []
    groups: list[tuple[str, list[str]]] = []
    for word in words[:end]:
        # Word processors turn two hyphens into a dash.
        if _FLAG.fullmatch(spelt := re.sub("^[–—]-?", "--", word)):
            groups.append((spelt, []))
        else:
            (groups[-1][1] if groups else files).append(word)
    if any(word in ("-h", "--help") for word, _ in groups):
        return ["--help"]

    regrouped: list[str] = []
    lists: dict[str, list[str]] = {}
    for word, following in groups:
        flag, equals, attached = word.partition("=")
        if (action := command.arguments.get(flag)) is None:
            raise InputError(f"unknown flag {shown(flag)}; {_hint(flag, following, command)}")
        given = [attached, *following] if equals else following
        if action.nargs == 0 and given and (equals or _SWITCH.fullmatch(given[0])):
            raise InputError(f"{flag} takes no value, and is followed by {shown(given[0])}")
        if action.nargs == 0 or not given:
            regrouped.append(word)
            files += following
            continue
        values = _values(action, given, files, command)
        regrouped += _spelt(flag, action, values)
        is_list = action.nargs == "+" or str(action.metavar).startswith("A,B")
        if is_list and lists.setdefault(flag, values) != values:
            warn(f"{flag} is given twice, and only the last one counts")
    for word in files if "--set" in command.arguments else ():
        if _ASSIGNMENT.match(word) and not _is_file(word, command):
            raise InputError(f"{shown(word)} is no file; to give a setting, write --set {word}")
    files += words[end + 1 :]
    return [*regrouped, "--", *files] if files else regrouped


def _values(action: Action, given: list[str], files: list[str], command: Command) -> list[str]:
    """Return the words that belong to a flag, and move the others to `files`."""
    values = given[:1]
    for word in given[1:]:
        lacks_value = _assigns(action) and "=" not in "".join(values)
        unfinished = lacks_value or values[-1].endswith((",", "="))
        is_file = _is_file(word, command, by_name_alone=action.nargs == "+")
        (files if is_file and not unfinished else values).append(word)
    return values


def _is_file(word: str, command: Command, *, by_name_alone: bool = False) -> bool:
    """Tell whether a word is one of the files that the command itself takes."""
    if word.lower().endswith(
        (".toml",) if "study" in command.arguments else (".nc", ".npz", ".mat")
    ):
        return True
    by_name_alone |= word.lower().endswith((".py", ".csv", ".nc", ".npz", ".mat"))
    return not by_name_alone and os.path.isfile(user_path(word))  # noqa: PTH113, which may raise


def _assigns(action: Action) -> bool:
    return str(action.metavar).startswith("NAME=")


def _spelt(flag: str, action: Action, values: list[str]) -> list[str]:
    if values == ["--"]:
        return [flag]
    if _assigns(action):
        return [f"{flag}={each}" for each in _assignments(values)]
    if str(action.metavar).startswith("A,B"):
        values = [",".join(filter(None, (value.strip(",") for value in values)))]
    if len(values) == 1:
        return [f"{flag}={values[0]}"]
    if action.nargs == "+":
        return [flag, *values]
    hint = ""
    if re.fullmatch(r"[-+.\d,]+", "".join(values)) and _is_text(action) and _sweepable(flag):
        listed = ",".join(value.strip(",") for value in values)
        hint = f"; to try each, use `run --sweep {action.dest}={listed}`"
    raise InputError(
        f"{flag} takes one value, and {shown(values[0])} is followed by {shown(values[1])}{hint}"
    )


def _is_text(action: Action) -> bool:
    return action.type is None or (isinstance(action.type, type) and issubclass(action.type, str))


def _assignments(words: list[str]) -> list[str]:
    """Join `seed 2`, `seed = 2` and `weights=[1, 2]`, and part `seed=2 aps=8`."""
    found = words[:1]
    for word in words[1:]:
        last = found[-1]
        closed = sum(map(last.count, "[{(")) <= sum(map(last.count, "]})"))
        if "=" not in last:
            found[-1] += word if word.startswith("=") else f"={word}"
        elif closed and _ASSIGNMENT.match(word) and not last.endswith("="):
            found[-1:] = [last.rstrip(","), word]
        else:
            found[-1] += f" {word}"
    return found


def _settings() -> dict[str, str]:
    """Return the table of each setting. They load NumPy, so only a refusal asks for them."""
    from island_ris.study.settings import TABLES

    return {name: table for table, model in TABLES.items() for name in model.model_fields}


def _sweepable(flag: str) -> bool:
    return bool(_settings().get(flag.lstrip("-").replace("-", "_")))


def _hint(flag: str, following: list[str], command: Command) -> str:
    flags = [name for name in command.arguments if name.startswith("-")]
    if "--set" in flags:
        as_flags = {f"--{name.replace('_', '-')}": name for name in _settings()}
        nearest = near(flag, [*as_flags, *flags])
        if nearest and not set(nearest) & set(flags):
            value = following[0] if following else "VALUE"
            return "write " + " or ".join(f"--set {as_flags[each]}={value}" for each in nearest)
    return suggestion(flag, flags, f"see `{command.prog} --help`")
