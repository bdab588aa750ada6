"""What greedy pilots gain over cyclic and random ones: python -m benchmarks.pilots [drops].

The phases are random, and all users send at full power.
"""

import sys

import numpy as np

from island_ris import SumThroughput, generate_statistics

ASSIGNMENTS = ("cyclic", "random", "greedy")
DECODINGS = ("equal", "lsfd")


def throughputs(scenario: str, assignment: str, drop: int) -> list[list[float]]:
    """Return the sum and the weakest user's throughput, for each decoding."""
    stats = generate_statistics(scenario, 11, drop, pilot_assignment=assignment)
    phases = np.random.default_rng(drop).uniform(-np.pi, np.pi, stats.surfaces * stats.elements)
    rates = [SumThroughput(stats, decoding=each).user_throughput(phases) for each in DECODINGS]
    return [[each.sum(), each.min()] for each in rates]


def main(drops: int = 20) -> None:
    """Print mean throughputs in Mbit/s, with the weakest user's in brackets."""
    print("| Scenario | Decoding |", " | ".join(ASSIGNMENTS), "|")
    for scenario in ("paper", "hotspot", "campus"):
        found = [[throughputs(scenario, a, drop) for drop in range(drops)] for a in ASSIGNMENTS]
        for decoding, row in zip(DECODINGS, np.mean(found, axis=1).swapaxes(0, 1), strict=True):
            cells = " | ".join(f"{total:.1f} ({weakest:.2f})" for total, weakest in row)
            print(f"| `{scenario}` | `{decoding}` | {cells} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
