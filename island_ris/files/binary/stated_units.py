"""The units that a binary file states for a variable."""

import re

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError

_PLAIN = {"", "1", "-", "none", "linear", "lin", "dimensionless", "unitless", "ratio", "w/w"}
_COUNTS = {"symbol", "sample", "channel use", "count", "antenna", "index", "label"}
_POWER_RATIOS = ("beta", "ap_gain", "user_gain", "pilot_snr", "uplink_snr", "downlink_snr")
_MEGAHERTZ = {"hz": 1e-6, "hertz": 1e-6, "khz": 1e-3, "mhz": 1.0, "megahertz": 1.0, "ghz": 1e3}
_RADIANS = {"rad": 1.0, "radian": 1.0, "deg": np.pi / 180, "degree": np.pi / 180, "°": np.pi / 180}
_ANGLES = ("phases", "phase", "theta")
_WRONG = re.compile(r"db.*|decibel.*|[mµuk]?w|(milli)?watt|[mµun]?s|(milli)?second|%|percent")


def converted(name: str, values: Array, units: str) -> Array:
    """Return `values` in our units. Those that cannot be converted are refused."""
    word, factors = _word(units), _factors(name)
    if word in factors:
        return values * np.float64(factors[word])
    if word in ("db", "decibel") and name in _POWER_RATIOS:
        with np.errstate(over="ignore"):
            return np.asarray(10 ** (values / np.float64(10)))
    if _WRONG.fullmatch(word):
        expected = "a number of symbols" if name.endswith("length") else "linear values"
        expected = {"bandwidth_mhz": "MHz", "noise_dbm": "dBm"}.get(name, expected)
        hint = ", as power over noise power" if name.endswith("snr") else ""
        raise InputError(f"{name} has the units {units!r}; expected {expected}{hint}")
    return values


def unknown(name: str, units: str) -> bool:
    """Whether `converted` leaves values as they are only because it does not know their units."""
    return _word(units) not in {*_PLAIN, *_COUNTS, *_factors(name), "db", "decibel"}


def _word(units: str) -> str:
    word = units.strip().strip("[]()").lower()
    return word.removesuffix("s") if len(word) > 3 else word


def _factors(name: str) -> dict[str, float]:
    others = {"bandwidth_mhz": _MEGAHERTZ, "noise_dbm": {"dbm": 1.0}}
    return _RADIANS if name in _ANGLES else others.get(name, {})
