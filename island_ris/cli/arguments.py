"""Parse a command line."""

import argparse
import os
from pathlib import Path
from typing import NoReturn

from island_ris.cli.flags import channels, reports, run, trace
from island_ris.cli.words import regroup
from island_ris.errors import InputError, suggestion
from island_ris.typed import user_path
from island_ris.version import __version__

_COMMANDS = (
    run.run,
    reports.summary,
    reports.plot,
    reports.merge,
    run.presets,
    channels.scenario,
    channels.evaluate,
    channels.verify,
    reports.phases,
    trace.trace,
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def parse_or_answer(words: list[str]) -> argparse.Namespace | None:
    """Return the arguments, or None once --help or --version is answered."""
    try:
        return parse(words)
    except SystemExit:
        return None


def parse(words: list[str]) -> argparse.Namespace:
    """Parse a command line. With no command it is `run`."""
    parser = _Parser(
        prog="island-ris",
        description="Design the phase shifts of a RIS in a cell-free massive MIMO network. "
        "With no command it is `run`, and with no arguments it runs a small study.",
        epilog="Exit status: 0 done; 2 bad input; 75 stopped and resumable; 1 anything else.",
    )
    parser.add_argument("--version", action="version", version=f"island_ris {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for define in _COMMANDS:
        job = define.__doc__ or ""
        name, brief = define.__name__, job[:1].lower() + job[1:].split(". ")[0].rstrip(".")
        define(commands.add_parser(name, help=brief, description=job, allow_abbrev=False))

    if not words or words[0] not in (*commands.choices, "-h", "--help", "--version"):
        if words and words[0].isalpha() and not os.path.lexists(words[0]):
            hint = suggestion(words[0], commands.choices)
            raise InputError(f"unknown command {words[0]!r}; {hint}")
        words = ["run", *words]
    if words[0] not in commands.choices:
        return parser.parse_args(words)
    command = commands.choices[words[0]]
    for action in command._actions:
        if action.type is Path:
            action.type = user_path
    arguments = argparse.Namespace(command=words[0])
    _, unknown = command.parse_known_args(regroup(words[1:], command), arguments)
    if unexpected := [word for word in unknown if word != "--"]:
        command.error(f"unexpected argument {unexpected[0]!r}")
    return arguments
