"""Flags and types of value that several commands share."""

import argparse
import itertools
from typing import Any

from island_ris.cli.words import Command
from island_ris.study.names import OURS
from island_ris.typed import count, user_path

HARDWARE = {
    "amplitude_min": ("A", "the least amplitude of a lossy element; 1 is lossless"),
    "amplitude_exponent": ("K", "how wide the dip of that amplitude is"),
    "amplitude_offset_rad": ("RAD", "where that dip lies: at this phase less pi/2"),
    "surface_type": ("WORD", "passive, active or star"),
    "amplifier_gain_db": ("DB", "the most power gain of an active surface"),
    "surface_power_mw": ("MW", "the most that one active surface sends out"),
    "amplifier_noise_dbm": ("DBM", "what an active element adds (default: a receiver's noise)"),
    "star_mode": ("WORD", "splitting, coupled or switching"),
    "group_size": ("R,C", "rows and columns of elements that share one setting"),
    "phase_error_deg": ("DEG", "the deviation of each element's phase error"),
    "failed_share": ("SHARE", "the chance that an element reflects nothing"),
}
SETTING_FLAGS = {  # each sets the study's setting of the same name
    "realizations": ("COUNT", "channel realizations"),
    "elements": ("N", "elements of the surface"),
    "designs": ("A,B,C", f"FILE.py:FUNCTION, NAME=FILE of phases, or {', '.join(OURS)}"),
    "link": ("WORD", "uplink or downlink"),
    "processing": ("WORD", "mr, local-mmse or central-mmse"),
    "draws": ("COUNT", "fading draws behind a value under MMSE"),
    "decoding": ("WORD", "equal or lsfd"),
    "power": ("WORD", "full or optimised"),
    "power_rule": ("WORD", "sqrt-gain or estimate-power: how an AP splits its downlink power"),
    "objective": ("WORD", "sum, proportional or max-min"),
    **HARDWARE,
    "islands": ("COUNT", "islands on the ring (default: one for each rank)"),
    "population": ("COUNT", "members of one island"),
    "generations": ("COUNT", "generations of each search"),
    "migration_interval": ("COUNT", "generations between migrations; 0 for none"),
    "phase_bits": ("B", "resolution of the phases; 0 for continuous"),
    "seed": ("SEED", "the root of every random stream"),
    "unit": ("UNIT", "Mbit/s or bit/s/Hz, in tables and figures (default: the study's, or Mbit/s)"),
}


def names(text: str) -> list[str]:
    return text.lower().replace(",", " ").split()


def whole(text: str) -> int:
    try:
        if 0 <= (number := count(text)) < 2**63:
            return int(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"found {text!r}; expected a whole number, 0 or more")


class Stamped(str):
    """A flag's value that knows when it was read, since a later flag overrides an earlier one."""

    _clock = itertools.count()

    def __init__(self, _: str) -> None:
        self.stamp = next(self._clock)


def add_assignments(parser: Command, flag: str, form: str, text: str, group: Any) -> None:
    parser.add_argument(
        flag, action="append", default=[], type=Stamped, metavar=form, help=text, group=group
    )


def add_settings(parser: Command, *flags: str, group: Any = None) -> None:
    for name in flags:
        metavar, text = SETTING_FLAGS[name]
        parser.add_argument(
            f"--{name.replace('_', '-')}", metavar=metavar, help=text, group=group, type=Stamped
        )


def add_study(parser: Command, *flags: str) -> Any:
    parser.add_argument(
        "study", nargs="?", type=user_path, metavar="STUDY.toml", help="a study file"
    )
    parser.add_argument("--preset", metavar="NAME", help="a built-in study; `presets` lists them")
    settings = parser.add_argument_group("settings, which override the study file or preset")
    add_settings(parser, *flags, group=settings)
    text = "any setting, such as scenario=hotspot; `presets default` shows them all"
    add_assignments(parser, "--set", "NAME=VALUE", text, settings)
    if "designs" in flags:  # only a command that runs designs has cases
        text = "run each value of a setting; may be repeated. aps+antennas=40:4,80:2 go in step"
        add_assignments(parser, "--sweep", "NAME=A,B,C", text, settings)
    return settings


def add_results(parser: Command) -> None:
    parser.add_argument("files", nargs="+", type=user_path, metavar="FILE", help="result files")


def add_trust(parser: Command, meaning: str) -> None:
    parser.add_argument("--trust", action="append", default=[], metavar="DESIGN", help=meaning)


def add_overwrite(parser: Command, group: Any = None) -> None:
    text = "replace an output that exists"
    parser.add_argument("--overwrite", action="store_true", help=text, group=group)
