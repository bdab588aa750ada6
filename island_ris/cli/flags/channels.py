"""The flags of the commands on one realization's statistics."""

from island_ris.cli.flags.common import (
    HARDWARE,
    add_assignments,
    add_overwrite,
    add_settings,
    add_study,
    whole,
)
from island_ris.cli.words import Command
from island_ris.typed import user_path


def _given_design(parser: Command, *flags: str) -> None:
    add = parser.add_argument
    text = (
        "in radians, with any gains or splits: .mat, .npy, CSV, or a result file (default: all 0)"
    )
    add("--phases", type=user_path, metavar="FILE", help=text)
    text = "shares from 0 to 1, AP by user in the downlink (default: a result's own, or full power)"
    add("--powers", type=user_path, metavar="FILE", help=text)
    add("--design", metavar="NAME", help="of a result file (default: its best)")
    text = "of a result file, and of statistics, that hold several"
    add("--realization", type=whole, metavar="INDEX", help=text)
    title = "settings, by default those of a result file in --phases, or else the paper's"
    add_settings(parser, *flags, *HARDWARE, group=(group := parser.add_argument_group(title)))
    text = "any setting of [system], such as element_w=0.01"
    add_assignments(parser, "--set", "NAME=VALUE", text, group)


def scenario(parser: Command) -> None:
    """Save one realization's statistics. With --statistics, convert a file to another format."""
    settings, add = add_study(parser, "elements", "seed"), parser.add_argument
    add("--statistics", nargs=1, metavar="FILE", help="a file to convert", group=settings)
    text = ".nc, .npz or .mat"
    add("--output", dest="target", type=user_path, required=True, metavar="FILE", help=text)
    add("--realization", type=whole, default=0, metavar="INDEX", help="(default: 0)")
    add_overwrite(parser)


def evaluate(parser: Command) -> None:
    """Print the SINR and throughput of given phases and powers."""
    parser.add_argument(
        "statistics", type=user_path, metavar="STATISTICS", help=".npz, .nc or .mat"
    )
    _given_design(parser, "link", "processing", "draws", "decoding", "power_rule", "objective")
    text = "of MMSE's draws and of elements' flaws (default: a result file's in --phases, or 1)"
    parser.add_argument("--seed", dest="fading_seed", type=whole, metavar="SEED", help=text)
    parser.add_argument("--json", action="store_true", help="print JSON at full precision")


def verify(parser: Command) -> None:
    """Simulate the channels and compare with `evaluate`. Status 1 means that they disagree."""
    add = parser.add_argument
    text = ".npz, .nc or .mat (default: the study of a result file in --phases, or the default one)"
    add("statistics", nargs="?", type=user_path, metavar="STATISTICS", help=text)
    _given_design(parser, "link", "processing", "decoding", "power_rule")
    text = "(default: 20000)"
    add("--draws", dest="simulated", type=whole, default=20_000, metavar="COUNT", help=text)
    add("--seed", type=whole, default=1, help="of the simulation (default: 1)")
