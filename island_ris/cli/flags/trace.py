"""The flags of the command that writes a site's tables."""

import argparse
import math
from functools import partial

from island_ris.cli.flags.common import add_overwrite, whole
from island_ris.cli.words import Command
from island_ris.typed import number, user_path

ROUTES: dict[str, dict[str, object]] = {  # each tracer's own flags, with their defaults
    "sionna": {"ghz": 3.5, "settle_db": 0.5, "rays": 20_000_000},
    "deepmimo": {"aps": [], "surfaces": [], "every": 1, "angle": None},
}


def _count(text: str) -> int:
    if not (found := whole(text)):
        raise argparse.ArgumentTypeError(f"found {text!r}; expected 1 or more")
    return found


def _real(text: str) -> float:
    try:
        return float(number(text))
    except ValueError:
        return math.nan


def _positive(text: str) -> float:
    if not 0 < (found := _real(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"found {text!r}; expected a number above 0")
    return found


def _chosen(text: str) -> tuple[int, float]:
    label, _, facing = text.partition(":")
    if not abs(_real(facing)) <= 360:
        expected = "a transmitter's number and its facing of -360 to 360 degrees, such as 0:90"
        raise argparse.ArgumentTypeError(f"found {text!r}; expected {expected}")
    return whole(label), _real(facing)


def trace(parser: Command) -> None:
    """Write a site's tables from Sionna RT or DeepMIMO. Repeat a stopped command to continue."""
    add = parser.add_argument
    add("tracer", type=str.lower, choices=list(ROUTES), help="the route, and the extra it needs")
    text = "a scene of Sionna's, such as munich, or an .xml file; a DeepMIMO scenario or its folder"
    add("scene", metavar="SCENE", help=text)
    add(
        "nodes", type=user_path, metavar="NODES.csv", help="sionna reads it, and deepmimo writes it"
    )
    text = "the table to write; sionna adds PATHS.buildings.csv, for maps"
    add("paths", type=user_path, metavar="PATHS.csv", help=text)
    add("--keep", type=_count, metavar="COUNT", help="a link's strongest paths (default: all)")
    add_overwrite(parser)

    add, usual = partial(add, group=parser.add_argument_group("sionna")), ROUTES["sionna"]
    add("--ghz", type=_positive, help=f"the carrier (default: {usual['ghz']})")
    text = "stop once doubling the rays adds at most this to 9 links in 10"
    add("--settle-db", type=_positive, metavar="DB", help=f"{text} (default: {usual['settle_db']})")
    text = f"the most from one AP or surface (default: {usual['rays']})"
    add("--rays", type=_count, metavar="COUNT", help=text)

    add = partial(add, group=parser.add_argument_group("deepmimo"))
    for kind in "APs", "surfaces":
        text = f"the transmitters that are {kind}, counted from 0, and where they look in degrees"
        add(f"--{kind.lower()}", nargs="+", type=_chosen, metavar="NUMBER:FACING", help=text)
    add("--every", type=_count, metavar="COUNT", help="keep one user in so many (default: 1)")
    text = "what aoa_el and aod_el hold (default: elevation if any is negative, as from AODT)"
    add("--angle", choices=["zenith", "elevation"], help=text)
