"""Which users a realization has: its own, or those of a drop from which a design learns."""

from dataclasses import dataclass

import numpy as np

from island_ris.arrays import Array, stream

# Directions tried for a move within a range. With 64, only a gap under 6° is often missed.
_DIRECTIONS = 64
_GOLDEN = (np.sqrt(5) - 1) / 2  # of a turn between them, which spreads any number of them evenly


@dataclass(frozen=True)
class Drop:
    """Names the random streams of a realization, or of one of its `training` drops.

    A training drop keeps the APs, the surfaces and the hops between them. It has other users, or
    with a `radius_m` the realization's own, each anywhere within that of its place in the drop.
    """

    seed: int
    index: int
    training: int | None = None
    radius_m: float | None = None

    def of_network(self, *path: int | str) -> np.random.Generator:
        """Return a stream that all of a realization's drops share."""
        return stream(self.seed, self.index, "channel", *path)

    def of_users(self, *path: int | str) -> np.random.Generator:
        """Return a stream of the users' places, pilots or links."""
        if self.training is None or self.radius_m is not None:
            return self.of_network(*path)
        return stream(self.seed, self.index, "training", self.training, *path)

    def of_moves(self, *path: int | str) -> np.random.Generator:
        """Return a stream of what changes as the users move."""
        which = ("moves",) if self.training is None else ("training moves", self.training)
        return stream(self.seed, self.index, *which, *path)

    def distances(self, users: int, shift_m: float) -> Array:
        """Return how far each user is to move, (K,). No training drop knows of the real shift."""
        if self.training is None:
            return np.full(users, shift_m)
        return (self.radius_m or 0) * np.sqrt(self.of_moves("distance").random(users))

    def moved_within(self, places: Array, distances: Array, low: Array, high: Array) -> Array:
        """Move each of the (K, 2) places in a random direction that keeps it between the corners.

        Where none does, it stops at the edge, in the direction that leaves the range least.
        """
        turns = self.of_moves("direction").random((len(places), 1))
        angles = 2 * np.pi * (turns + _GOLDEN * np.arange(_DIRECTIONS))
        steps = distances[:, None, None] * np.stack([np.cos(angles), np.sin(angles)], axis=2)
        ends = places[:, None] + steps
        inside = ends.clip(low, high)
        first = np.linalg.norm(ends - inside, axis=2).argmin(axis=1)
        moved: Array = inside[np.arange(len(places)), first]
        return moved

    def moved_among(self, listed: Array, taken: Array, distances: Array) -> Array:
        """Give each user in turn the free listed place whose distance is nearest to its own.

        Its own place counts as free, at distance 0. Chance decides between equal distances.
        """
        taken, order = taken.copy(), self.of_moves("direction").permutation(len(listed))
        for user, distance in enumerate(distances):
            gaps = abs(np.linalg.norm(listed - listed[taken[user]], axis=1) - distance)
            gaps[np.delete(taken, user)] = np.inf
            taken[user] = order[gaps[order].argmin()]
        return taken
