"""The commands and their flags."""

import argparse
import os
from pathlib import Path
from typing import Any, NoReturn

from island_ris.errors import InputError, suggestion
from island_ris.version import __version__

SETTING_FLAGS = {  # each sets the study's setting of the same name
    "realizations": ("COUNT", "channel realizations"),
    "elements": ("N", "elements of the surface"),
    "designs": ("A,B,C", "of no-ris, random, mse, nmse, ga, cga, de, ide, lbfgs, memetic"),
    "islands": ("COUNT", "islands on the ring (default: one for each rank)"),
    "population": ("COUNT", "members of one island"),
    "generations": ("COUNT", "generations of each search"),
    "migration_interval": ("COUNT", "generations between migrations; 0 for none"),
    "phase_bits": ("B", "resolution of the phases; 0 for continuous"),
    "seed": ("SEED", "the root of every random stream"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _names(text: str) -> list[str]:
    return text.lower().replace(",", " ").split()


def _whole(text: str) -> int:
    try:
        if (number := float(text)).is_integer() and 0 <= number <= 2**53:
            return int(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"found {text!r}; expected a whole number, 0 or more")


def parse(words: list[str]) -> argparse.Namespace:
    """Parse a command line. With no command it is `run`."""
    parser = _Parser(
        prog="island-ris",
        description="Design the phase shifts of a RIS in a cell-free massive MIMO uplink. "
        "With no command it is `run`, and with no arguments it runs a small study.",
        epilog="Exit status: 0 done; 2 bad input; 75 stopped and resumable; 1 anything else.",
    )
    parser.add_argument("--version", action="version", version=f"island_ris {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for define in (_run, _summary, _plot, _merge, _presets, _scenario, _evaluate, _verify, _phases):
        job = define.__doc__ or ""
        name, brief = define.__name__.lstrip("_"), job[:1].lower() + job[1:].split(". ")[0]
        define(
            commands.add_parser(name, help=brief.rstrip("."), description=job, allow_abbrev=False)
        )

    if not words or words[0] not in (*commands.choices, "-h", "--help", "--version"):
        if words and words[0].isalpha() and not os.path.lexists(words[0]):
            raise InputError(
                f"unknown command {words[0]!r}; {suggestion(words[0], commands.choices)}"
            )
        words = ["run", *words]
    arguments, unknown = parser.parse_known_args(words)
    command = commands.choices[arguments.command]
    if unknown and unknown[0].startswith("-"):
        flag = unknown[0].partition("=")[0]
        raise InputError(
            f"unknown flag {flag!r}; {suggestion(flag, command._option_string_actions)}"
        )
    if unknown:
        command.error(f"unexpected argument {unknown[0]!r}")
    return arguments


def _study(parser: Any, *flags: str) -> Any:
    parser.add_argument("study", nargs="?", type=Path, metavar="STUDY.toml", help="a study file")
    parser.add_argument("--preset", metavar="NAME", help="a built-in study; `presets` lists them")
    settings = parser.add_argument_group("settings, which override the study file or preset")
    for name in flags:
        metavar, text = SETTING_FLAGS[name]
        settings.add_argument(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
    settings.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="any setting, such as scenario=hotspot; `presets default` shows them all",
    )
    return settings


def _results(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="result files")


def _overwrite(parser: Any) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace an output that exists")


def _given_phases(parser: argparse.ArgumentParser) -> None:
    text = "in radians: .mat, .npy, CSV, or a result file (default: equal phases)"
    parser.add_argument("--phases", type=Path, metavar="FILE", help=text)
    _pick_phases(parser)


def _pick_phases(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--design", metavar="NAME", help="of a result file (default: its best)")
    add("--realization", type=_whole, metavar="INDEX", help="of a result file with several")


def _run(parser: argparse.ArgumentParser) -> None:
    """Run a study. It writes netCDF and the CDF plot, and prints the summary."""
    settings, add = _study(parser, *SETTING_FLAGS), parser.add_argument
    settings.add_argument(
        "--statistics",
        nargs="+",
        metavar="FILE",
        help=".npz, .nc or .mat files in place of the scenario, one for each realization",
    )
    settings.add_argument("--output", metavar="FILE", help="the result file (default: results.nc)")
    existing = parser.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="continue, on any number of ranks")
    _overwrite(existing)
    add("--shard", metavar="I/COUNT", help="compute every COUNT-th realization, from I (from 0)")
    add("--rings", type=_whole, metavar="COUNT", help="rings of ranks (default: the fastest)")
    add("--no-plot", action="store_true", help="draw no figure")
    add("--dry-run", action="store_true", help="only check, and estimate time and memory")


def _summary(parser: argparse.ArgumentParser) -> None:
    """Tabulate result files, finished or not. Gains are paired, with bootstrap intervals."""
    _results(parser)
    add = parser.add_argument
    add("--baseline", metavar="DESIGN", help="the design to compare with (default: mse)")
    add("--designs", type=_names, metavar="A,B,C", help="show only these")
    formats = ("table", "csv", "json")
    add("--format", type=str.lower, choices=formats, default="table", help="(default: table)")
    for name in formats[1:]:
        add(f"--{name}", dest="format", action="store_const", const=name, help=f"--format {name}")


def _plot(parser: argparse.ArgumentParser) -> None:
    """Draw figures from result files, finished or not. The CDFs of several files share one."""
    _results(parser)
    add = parser.add_argument
    kinds = "cdf, user-cdf, convergence, islands, phases (default: all, or cdf with --output)"
    add("--kind", type=_names, metavar="A,B", help=kinds)
    add("--output", type=Path, metavar="FILE", help="(default: FILE_KIND.png beside the results)")
    add("--format", type=_names, metavar="A,B", help="png, pdf, svg (default: that of --output)")
    add("--designs", type=_names, metavar="A,B,C", help="show only these")
    add(
        "--realization",
        type=_whole,
        metavar="INDEX",
        help="for islands and phases (default: first)",
    )


def _merge(parser: argparse.ArgumentParser) -> None:
    """Join the shards of one study. Those of a sweep give one file for each case."""
    _results(parser)
    parser.add_argument("--output", type=Path, required=True, metavar="FILE", help="a .nc file")
    _overwrite(parser)


def _presets(parser: argparse.ArgumentParser) -> None:
    """List the built-in studies, or print one as commented TOML to edit."""
    parser.add_argument("name", nargs="?", metavar="NAME", help="the preset to print")


def _scenario(parser: argparse.ArgumentParser) -> None:
    """Save one realization's statistics. With --statistics, convert a file to another format."""
    settings, add = _study(parser, "elements", "seed"), parser.add_argument
    settings.add_argument("--statistics", nargs=1, metavar="FILE", help="a file to convert")
    add(
        "--output",
        dest="target",
        type=Path,
        required=True,
        metavar="FILE",
        help=".nc, .npz or .mat",
    )
    add("--realization", type=_whole, default=0, metavar="INDEX", help="(default: 0)")
    _overwrite(parser)


def _evaluate(parser: argparse.ArgumentParser) -> None:
    """Print the exact SINR and throughput of given phases."""
    parser.add_argument("statistics", type=Path, metavar="STATISTICS", help=".npz, .nc or .mat")
    _given_phases(parser)
    parser.add_argument("--json", action="store_true", help="print JSON at full precision")


def _verify(parser: argparse.ArgumentParser) -> None:
    """Simulate the channels and compare with the closed form. Status 1 means that they disagree."""
    add = parser.add_argument
    text = ".npz, .nc or .mat (default: the first realization of the default study)"
    add("statistics", nargs="?", type=Path, metavar="STATISTICS", help=text)
    _given_phases(parser)
    add("--draws", type=_whole, default=20_000, metavar="COUNT", help="(default: 20000)")
    add("--seed", type=_whole, default=1, help="of the simulation (default: 1)")


def _phases(parser: argparse.ArgumentParser) -> None:
    """Save one phase vector of a result file for another program."""
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a result file")
    add("--output", type=Path, required=True, metavar="FILE", help=".mat, .npy or .csv")
    _pick_phases(parser)
    _overwrite(parser)
