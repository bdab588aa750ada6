"""Values that betray units which a file does not state, and names that look like slips."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

_FAINTEST, _STRONGEST = 1e-5, 1e10  # received SNRs, beyond which no network is meant to work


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
    for name in ("pilot_snr", "uplink_snr", "downlink_snr"):
        if (snr := peak(name)) < 1000 and 0 < snr * strongest < _FAINTEST:
            yield (
                f"{name} is {snr:g}, which leaves every link far below the noise; it is read as "
                "power over noise power, linear, and not in dB or watts"
            )
    for name in ("beta", "direct_correlation", "ap_gain", "user_gain"):
        if 10 < peak(name) < 400 and peak(name) * peak("uplink_snr") > _STRONGEST:
            yield f"{name} looks like a path loss in dB; it is read as a linear power gain"


def near_misses(found: Collection[str], absent: Collection[str]) -> Iterator[tuple[str, str]]:
    """Pair each name in a file with an absent variable that it misses by a slip or an affix."""
    for meant in absent:
        for name in found:
            affixed = re.search(rf"(^|_){meant}(?![a-z])", name.lower())  # as in ap_los_0
            a_part = affixed and meant.endswith(("_los", "_correlation"))
            if a_part or _one_slip(name.lower().replace("_", ""), meant.replace("_", "")):
                yield name, meant


def _one_slip(first: str, second: str) -> bool:
    """Whether a letter is missing, added, changed or swapped. The first one must be right."""
    if first[:1] != second[:1] or abs(len(first) - len(second)) > 1:
        return False
    pairs = enumerate(zip(first, second, strict=False))
    at = next((at for at, (a, b) in pairs if a != b), min(len(first), len(second)))
    a, b = first[at:], second[at:]
    return a[1:] in (b, b[1:]) or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])
