"""Parse a command line."""

import argparse
import os

from island_ris.cli.flags import channels, reports, run, trace
from island_ris.cli.words import Command, regroup
from island_ris.errors import InputError, suggestion
from island_ris.version import __version__

_COMMANDS = (
    run.run,
    run.place,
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


def parse_or_answer(words: list[str]) -> argparse.Namespace | None:
    """Return the arguments, or None once --help or --version is answered."""
    try:
        return parse(words)
    except SystemExit:
        return None


def parse(words: list[str]) -> argparse.Namespace:
    """Parse a command line. With no command it is `run`."""
    commands = {define.__name__: define for define in _COMMANDS}
    if words and words[0] in ("-h", "--help", "--version"):
        return _overview().parse_args(words)
    if not words or words[0] not in commands:
        if words and words[0].isalpha() and not os.path.lexists(words[0]):
            raise InputError(f"unknown command {words[0]!r}; {suggestion(words[0], commands)}")
        words = ["run", *words]
    define, arguments = commands[words[0]], argparse.Namespace(command=words[0])
    command = Command(prog=f"island-ris {words[0]}", description=define.__doc__, allow_abbrev=False)
    define(command)
    _, unknown = command.parse_known_args(regroup(words[1:], command), arguments)
    if unexpected := [word for word in unknown if word != "--"]:
        command.error(f"unexpected argument {unexpected[0]!r}")
    return arguments


def _overview() -> Command:
    parser = Command(
        prog="island-ris",
        description="Design the phase shifts of a RIS in a cell-free massive MIMO network. "
        "With no command it is `run`, and with no arguments it runs a small study.",
        epilog="Exit status: 0 done; 2 bad input; 75 stopped and resumable; 1 anything else.",
    )
    parser.add_argument("--version", action="version", version=f"island_ris {__version__}")
    listed = parser.add_subparsers(metavar="COMMAND")
    for define in _COMMANDS:
        job = (define.__doc__ or "").split(". ")[0].rstrip(".")
        listed.add_parser(define.__name__, help=job[:1].lower() + job[1:])
    return parser
