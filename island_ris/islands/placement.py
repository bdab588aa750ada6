"""Which ranks form which ring, which islands each of them hosts, and who tells whom."""

import math

_SHARED_WORK = 0.1  # the part of a realization that more ranks do not shorten


def share(count: int, parts: int, part: int) -> range:
    """Return part number `part` of `count` items dealt out in near-equal runs."""
    return range(count * part // parts, count * (part + 1) // parts)


def count_rings(ranks: int, islands: int, realizations: int, wanted: int | None = None) -> int:
    """Return how many rings the ranks form: `wanted`, or else whatever should finish first.

    Narrow rings send less and wait less, so many realizations get a ring on each rank.
    Wide rings keep all ranks busy when realizations are few.
    """
    fewest = math.ceil(ranks / islands)  # with fewer, a ring would have ranks with no island
    if wanted:
        return min(ranks, max(fewest, wanted))

    def duration(rings: int) -> float:
        hosted = math.ceil(islands / (ranks // rings))
        return math.ceil(realizations / rings) * (hosted / islands + _SHARED_WORK)

    return min(range(ranks, fewest - 1, -1), key=duration)


def ring_of(rank: int, ranks: int, rings: int) -> range:
    """Return the ranks of the ring to which `rank` belongs. The first is its leader."""
    return share(ranks, rings, ((rank + 1) * rings - 1) // ranks)


def branches(rank: int, ranks: int, root: int = 0) -> tuple[int | None, list[int]]:
    """Return a rank's parent and children in a binomial tree, which spans them in log₂ steps.

    Counted from the root, each child heads the ranks up to the next, so later ones head more.
    """
    place = (rank - root) % ranks
    run = min(place & -place or ranks, ranks - place)
    children = [(rank + 2**level) % ranks for level in range((run - 1).bit_length())]
    return (rank - (place & -place)) % ranks if place else None, children
