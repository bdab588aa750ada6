"""The flags of the commands on one realization's statistics."""

import argparse
from pathlib import Path

from island_ris.cli.flags.common import (
    add_choice_of_phases,
    add_overwrite,
    add_study,
    whole,
)


def _given_phases(parser: argparse.ArgumentParser) -> None:
    text = "in radians: .mat, .npy, CSV, or a result file (default: equal phases)"
    parser.add_argument("--phases", type=Path, metavar="FILE", help=text)
    add_choice_of_phases(parser)


def scenario(parser: argparse.ArgumentParser) -> None:
    """Save one realization's statistics. With --statistics, convert a file to another format."""
    settings, add = add_study(parser, "elements", "seed"), parser.add_argument
    settings.add_argument("--statistics", nargs=1, metavar="FILE", help="a file to convert")
    add(
        "--output",
        dest="target",
        type=Path,
        required=True,
        metavar="FILE",
        help=".nc, .npz or .mat",
    )
    add("--realization", type=whole, default=0, metavar="INDEX", help="(default: 0)")
    add_overwrite(parser)


def evaluate(parser: argparse.ArgumentParser) -> None:
    """Print the exact SINR and throughput of given phases."""
    parser.add_argument("statistics", type=Path, metavar="STATISTICS", help=".npz, .nc or .mat")
    _given_phases(parser)
    parser.add_argument("--json", action="store_true", help="print JSON at full precision")


def verify(parser: argparse.ArgumentParser) -> None:
    """Simulate the channels and compare with the closed form. Status 1 means that they disagree."""
    add = parser.add_argument
    text = ".npz, .nc or .mat (default: the first realization of the default study)"
    add("statistics", nargs="?", type=Path, metavar="STATISTICS", help=text)
    _given_phases(parser)
    add("--draws", type=whole, default=20_000, metavar="COUNT", help="(default: 20000)")
    add("--seed", type=whole, default=1, help="of the simulation (default: 1)")
