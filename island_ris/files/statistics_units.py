"""Units that a file states, and values that betray units which it does not state."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from island_ris.arrays import Array
from island_ris.errors import InputError

_PLAIN = {"", "1", "-", "none", "linear", "lin", "dimensionless", "unitless", "ratio", "w/w"}
_COUNTS = {"symbol", "sample", "channel use", "count", "antenna", "index", "label"}
_POWER_RATIOS = ("beta", "ap_gain", "user_gain", "pilot_snr", "uplink_snr")
_MEGAHERTZ = {"hz": 1e-6, "hertz": 1e-6, "khz": 1e-3, "mhz": 1.0, "megahertz": 1.0, "ghz": 1e3}
_RADIANS = {"rad": 1.0, "radian": 1.0, "deg": np.pi / 180, "degree": np.pi / 180, "°": np.pi / 180}
_ANGLES = ("phases", "phase", "theta")
_WRONG = re.compile(r"db.*|decibel.*|[mµuk]?w|(milli)?watt|[mµun]?s|(milli)?second|%|percent")
_FAINTEST, _STRONGEST = 1e-5, 1e10  # received SNRs, beyond which no network is meant to work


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
        expected = "MHz" if name == "bandwidth_mhz" else expected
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
    return _MEGAHERTZ if name == "bandwidth_mhz" else _RADIANS if name in _ANGLES else {}


def doubts(variables: Mapping[str, Any]) -> Iterator[str]:
    """Name values that fit the model, but look like dB or another unit."""

    def peak(name: str, default: float = 0) -> float:
        return float(np.max(np.real(variables[name]))) if name in variables else default

    def power(name: str) -> float:
        return float(np.max(np.abs(variables[name]))) ** 2 if name in variables else 0

    bandwidth = peak("bandwidth_mhz")
    if not 0.1 <= bandwidth < 1e4:
        other = "GHz" if bandwidth < 1 else "Hz" if bandwidth >= 1e6 else "Hz or kHz"
        yield f"bandwidth_mhz is {bandwidth:g}, which looks like {other}; it is read as MHz"
    direct = peak("beta") + peak("direct_correlation") + power("direct_los")
    ap = peak("ap_correlation") + peak("correlation") * peak("ap_gain") + power("ap_los")
    user = peak("user_correlation") + peak("correlation") * peak("user_gain") + power("user_los")
    strongest = direct + 100 * ap * user  # a surface gathers from many elements
    for name in ("pilot_snr", "uplink_snr"):
        if (snr := peak(name)) < 1000 and 0 < snr * strongest < _FAINTEST:
            yield (
                f"{name} is {snr:g}, which leaves every link far below the noise; it is read as "
                "power over noise power, linear, and not in dB or watts"
            )
    for name in ("beta", "direct_correlation", "ap_gain", "user_gain"):
        if 10 < peak(name) < 400 and peak(name) * peak("uplink_snr") > _STRONGEST:
            yield f"{name} looks like a path loss in dB; it is read as a linear power gain"


def near_misses(found: Collection[str], absent: Collection[str]) -> Iterator[tuple[str, str]]:
    """Pair each name in a file with an absent variable that it misses by one slip."""
    for meant in absent:
        for name in found:
            if _one_slip(name.lower().replace("_", ""), meant.replace("_", "")):
                yield name, meant


def _one_slip(first: str, second: str) -> bool:
    """Whether a letter is missing, added, changed or swapped. The first one must be right."""
    if first[:1] != second[:1] or abs(len(first) - len(second)) > 1:
        return False
    pairs = enumerate(zip(first, second, strict=False))
    at = next((at for at, (a, b) in pairs if a != b), min(len(first), len(second)))
    a, b = first[at:], second[at:]
    return a[1:] in (b, b[1:]) or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])
