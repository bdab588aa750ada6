"""The flags of the commands that read result files."""

import argparse

from island_ris.cli.flags.common import (
    add_overwrite,
    add_results,
    add_settings,
    add_trust,
    names,
    whole,
)
from island_ris.cli.words import Command
from island_ris.typed import user_path

_MEASURES = (
    "sum, objective, weakest (user), likely (the 95%%-likely user), mean-user, evaluations, power "
    "or energy-efficiency"
)


def _add_comparing(parser: Command) -> None:
    text = "a design, a case such as aps=10 or its file, or CASE:DESIGN (default: mse, or no-ris)"
    parser.add_argument("--baseline", metavar="NAME", help=text)
    text = "rename a design, a case, a setting, a value, a measure, x or y; may be repeated"
    parser.add_argument("--label", action="append", default=[], metavar="NAME=TEXT", help=text)


def _designs(text: str) -> list[str]:
    """Split names, which keep their letter case. With a comma among them, they may hold spaces."""
    return [name.strip() for name in text.split("," if "," in text else None) if name.strip()]


def summary(parser: Command) -> None:
    """Tabulate result files, finished or not. Gains are paired, with bootstrap intervals."""
    add_results(parser)
    add = parser.add_argument
    _add_comparing(parser)
    add("--rank", action="store_true", help="put all cases in one table, with the best first")
    add("--designs", type=_designs, metavar="A,B,C", help="show only these")
    add("--measure", type=names, metavar="A,B", help=f"{_MEASURES} (default: sum)")
    add_settings(parser, "unit")
    formats = ("table", "csv", "json", "latex")
    add("--format", type=str.lower, choices=formats, default="table", help="(default: table)")
    for name in formats[1:]:
        add(f"--{name}", dest="format", action="store_const", const=name, help=f"--format {name}")


def plot(parser: Command) -> None:
    """Draw figures from result files, finished or not. The CDFs of several files share one."""
    add_results(parser)
    add = parser.add_argument
    kinds = (
        "cdf, user-cdf, sweep, gain, trade, convergence, islands, phases, map, coverage, pattern"
    )
    text = f"{kinds} (default: all but the last two, or cdf with --output)"
    add("--kind", type=names, metavar="A,B", help=text)
    add("--measure", metavar="NAME", help=f"for cdf, sweep and gain: {_MEASURES} (default: sum)")
    add("--against", metavar="SETTING", help="for sweep, gain and trade: the setting along it")
    _add_comparing(parser)
    add("--serving", metavar="USERS", help="for map: join all, or users such as 0,3, to their APs")
    text = "95%% bands and bars (default: all, but on a CDF of over 2 curves and under 100 drops)"
    add("--bands", action=argparse.BooleanOptionalAction, help=text)
    add_settings(parser, "unit")
    add(
        "--output",
        type=user_path,
        metavar="FILE",
        help="(default: FILE_KIND.png beside the results)",
    )
    formats = "png, pdf, svg, or csv for the numbers"
    add("--format", type=names, metavar="A,B", help=f"{formats} (default: that of --output)")
    add("--designs", type=_designs, metavar="A,B,C", help="show only these")
    text = "for islands, phases, map, coverage and pattern (default: first, or all on a site's map)"
    add("--realization", type=whole, metavar="INDEX", help=text)


def merge(parser: Command) -> None:
    """Join the shards of one study. Those of a sweep give one file for each case."""
    add_results(parser)
    parser.add_argument(
        "--output", type=user_path, required=True, metavar="FILE", help="a .nc file"
    )
    add_trust(
        parser, "a design of your own that is the same in all shards, though its source is not"
    )
    add_overwrite(parser)


def phases(parser: Command) -> None:
    """Save one design of a result file for another program. All that it sets goes in one file."""
    add = parser.add_argument
    add("file", type=user_path, metavar="FILE", help="a result file")
    add("--output", type=user_path, required=True, metavar="FILE", help=".mat, .npy or .csv")
    add("--design", metavar="NAME", help="of a result file (default: its best)")
    add("--realization", type=whole, metavar="INDEX", help="of a result file with several")
    add_overwrite(parser)
