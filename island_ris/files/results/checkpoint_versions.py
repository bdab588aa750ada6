"""Bring the checkpoints of earlier releases up to date, one version at a time.

Each step spells out what the next version would have held, so it never changes with the searches.
"""

import numpy as np

from island_ris.search.state import State


def upgraded(saved: State, version: int) -> State:
    """Return a checkpoint of any version as one of the latest."""
    for step in (_from_1, _from_2)[version - 1 :]:
        step(saved)
    return saved


def _from_1(saved: State) -> None:
    """Version 1 lists the outcomes in the order of the designs, and its ring is the next one's."""
    settings, outcomes, ring = saved["identity"], saved["state"]["outcomes"], saved["state"]["ring"]
    designs = settings.pop("designs")
    answers = {
        name: {"point": outcome["phases"], "history": outcome["history"]}
        for name, outcome in zip(designs, outcomes, strict=False)
        if "history" in outcome
    }
    ring["design"] = designs[len(outcomes)]
    saved["state"] = {"answers": answers, "ring": ring}
    for island in ring["islands"]:
        search = island["search"]
        island["unvalued"], search["rough_generations"] = search["members"][:0], 0
        if "ascent" in search:
            _climbers_from_1(search, settings["generations"], settings["phase_bits"])


def _climbers_from_1(search: State, generations: int, bits: int) -> None:
    """L-BFGS goes on with an empty memory, and any walk or polish begins anew."""
    (count, size), none = search["ascent"]["phases"].shape, search["members"][:0]
    moves, changes = np.zeros((2, count, 20, size))
    search["ascent"] |= {"past_moves": moves, "past_changes": changes, "slot": 0}
    search["ascent"] |= {"curvatures": np.zeros((count, 20)), "inverse": np.zeros((count, 20, 20))}
    search["walkers"] = dict.fromkeys(("points", "slopes", "best", "records", "barred"), none)
    endgame = int(0.4 * generations)
    exploration = generations - (endgame if bits else min(max(endgame, generations - 64), 136))
    if "trials" in search:  # memetic
        exploration = min(exploration, 32 * bits) if bits in (1, 2) else exploration
        exploration = max(exploration, search["generation"])
        search["reviewed"] = -np.inf
    search |= {"parents": np.zeros(0, int), "exploration": exploration}


def _from_2(saved: State) -> None:
    """Version 2 has other names, and knows migrants by their values, if it lists any."""
    for island in (saved["state"]["ring"] or {}).get("islands", ()):
        search = island["search"]
        search["surrogate_generations"] = search.pop("rough_generations")
        if "shade" in search:
            search["mutation"] = {name: search.pop(name) for name in ("shade", "choice")}
        if "finalists" in search:
            search["migrated"] = np.isin(search["values"], search.pop("arrived", ()))
