"""How often `solve` misses the best peak: small drops with lossy elements, and four seeds on each.

Each drop has sizes, a loss, an objective and powers of its own.
"""

import numpy as np

import island_ris
from benchmarks.common import SEED, over_drops, print_table

SEEDS = range(1, 5)
NETWORKS = {
    "scenario": ["hotspot", "hotspot", "paper"],
    "aps": range(2, 13),
    "users": range(3, 8),
    "antennas": [1, 1, 2],
    "elements": [9, 16, 25, 36, 36, 64],
    "pilot_length": [1, 2, 3],
}
SYSTEMS = {
    "amplitude_min": [0, 0.2, 0.2, 0.5],
    "objective": ["sum", "sum", "proportional", "max-min"],
    "power": ["full", "full", "full", "optimised"],
}


def measure(task: tuple[str, int]) -> list[float]:
    """Return the value of each seed, and last that of the design that ignores the loss."""
    link, index = task
    rng = np.random.default_rng([SEED, link == "uplink", index])
    network, system = (
        {name: among[rng.integers(len(among))] for name, among in each.items()}
        for each in (NETWORKS, SYSTEMS)
    )
    system |= {"link": link, "decoding": "lsfd" if link == "uplink" and index % 2 else "equal"}
    stats = island_ris.generate_statistics(seed=SEED, realization=index, **network)
    blind = island_ris.solve(stats, **system | {"amplitude_min": 1})
    powers = blind.powers if system["power"] == "optimised" else None
    values = [island_ris.solve(stats, seed=seed, **system).objective for seed in SEEDS]
    return [*values, island_ris.SumThroughput(stats, **system)(blind.phases, powers)]


if __name__ == "__main__":
    measured, _ = over_drops("peaks", __doc__, measure, 100, ("uplink", "downlink"))
    rows = []
    for link, drops in measured.items():
        found, blind = np.hsplit(np.array(drops), [len(SEEDS)])
        short = 100 * (1 - found / found.max(axis=1, keepdims=True))
        counts = [(short > limit).sum() for limit in (0.5, 2, 10)]
        rows.append(
            [link, found.size, *counts, f"{short.max():.2f}", (found < 0.999 * blind).sum()]
        )
    limits = ["Over 0.5% short", "2%", "10%", "Worst, %"]
    print_table(["Link", "Searches", *limits, "0.1% below the design that ignores the loss"], rows)
