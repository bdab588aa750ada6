"""Judging one design under MMSE, beside the plain simulation of `tests/sampled.py`, at equal draws.

Both times include the set-up. The plain one needs 12 GB for `book`; set DRAWS for fewer.
"""

import os

import numpy as np

import island_ris
from benchmarks.common import SEED, print_table, timed
from island_ris.blas import one_blas_thread
from tests import gains, sampled

DRAWS = int(os.environ.get("DRAWS", "2000"))
COMBINERS = {"local-mmse": sampled.local_mmse, "central-mmse": sampled.central_mmse}


def plain(stats: island_ris.ChannelStatistics, phases: np.ndarray, processing: str) -> np.ndarray:
    arrays, ones = stats.variables(), np.ones(stats.users)
    if not stats.surfaces:  # it needs one, so it gets a dark element
        dark = {"ap_correlation": stats.aps, "user_correlation": stats.users}
        arrays, phases = arrays | {n: np.zeros((c, 1, 1)) for n, c in dark.items()}, np.zeros(1)
    draws = sampled.draw(arrays, phases, DRAWS)
    combiners = COMBINERS[processing](draws, stats.uplink_snr, ones, stats.serving)
    decoding = "lsfd" if processing == "local-mmse" else "equal"
    found = sampled.gains_of(draws, combiners)
    return gains.uplink(found, stats.uplink_snr, ones, stats.serving, decoding)


def ours(stats: island_ris.ChannelStatistics, phases: np.ndarray, processing: str) -> np.ndarray:
    f = island_ris.SumThroughput(stats, processing=processing, decoding="lsfd", draws=DRAWS)
    return f.sinr(phases)


def row(scenario: str, processing: str) -> list[str]:
    stats = island_ris.generate_statistics(scenario, SEED)
    phases = np.random.default_rng(1).uniform(-np.pi, np.pi, stats.surfaces * stats.elements)
    (a, fast), (b, slow) = (timed(lambda f=f: f(stats, phases, processing)) for f in (ours, plain))
    gap = np.log1p(a).sum() / np.log1p(b).sum() - 1
    return [scenario, processing, f"{fast:.2f}", f"{slow:.1f}", f"{slow / fast:.1f}", f"{gap:+.2%}"]


if __name__ == "__main__":
    with one_blas_thread():
        ours(island_ris.generate_statistics(aps=2, elements=4), np.zeros(4), "local-mmse")
        rows = [row(scenario, name) for scenario in ("campus", "book") for name in COMBINERS]
    print_table(
        ["Network", "Receiver", "CPU s", "Plain", "Times as fast", "Sum, ours / plain"], rows
    )
