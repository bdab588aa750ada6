"""The CPU time and memory to read a traced site, as its paths grow tenfold twice."""

import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from island_ris.study.site_tables import with_site
from tests.sites import made_up_site, saved

COUNTS = (25_000, 250_000, 2_500_000)


def tables(count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a site of `count` paths, whose users are copies of a hundred."""
    paths, nodes = made_up_site(aps=10, users=100)
    fixed, own = paths[paths.link == "surface-ap"], paths[paths.link != "surface-ap"]
    users, shifts = nodes[nodes.kind == "user"], 100 * np.arange(-(-count // len(own)))
    return (
        pd.concat([fixed, *(own.assign(source=own.source + n) for n in shifts)])[:count],
        pd.concat([nodes, *(users.assign(index=users["index"] + n) for n in shifts[1:])]),
    )


def measure(count: int, as_files: bool) -> tuple[float, float]:
    """Return the seconds, and the megabytes that Python and NumPy held at most."""
    paths, nodes = tables(count)
    with tempfile.TemporaryDirectory() as folder:

        def settings(shift: float) -> dict:  # moved, since the last files read are remembered
            moved = nodes.assign(x_m=nodes.x_m + shift)
            return (
                saved(Path(folder), paths, moved) if as_files else {"paths": paths, "nodes": moved}
            )

        given, began = settings(0), time.process_time()
        with_site(given)
        seconds, given = time.process_time() - began, settings(1)
        tracemalloc.start()
        with_site(given)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    return seconds, peak


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = []
    for source in ("CSV", "DataFrame"):
        before = None
        for count in COUNTS:
            now = np.array(measure(count, source == "CSV"))
            ratios = ["", ""] if before is None else [f"{each:.1f}" for each in now / before]
            rows.append(
                [source, f"{count:,}", f"{now[0]:.2f}", ratios[0], f"{now[1]:.0f}", ratios[1]]
            )
            before = now
    print_table(["From", "Paths", "Seconds", "Time ratio", "MB", "Memory ratio"], rows)
