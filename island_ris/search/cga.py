"""The compact genetic algorithm of Harik, Lobo and Goldberg (1999)."""

import numpy as np

from island_ris.arrays import Array
from island_ris.circle import snap
from island_ris.search.base import Search
from island_ris.search.options import SearchOptions
from island_ris.search.problem import Problem


class Cga(Search):
    """A probability for each bit of each angle, moved toward the winner of each duel.

    Angles are Gray-coded, so neighbours on the circle differ in one bit. A generation samples
    `population` vectors at once and pairs them off. `members` only archives the best so far.
    """

    STATE = (*Search.STATE, "probabilities")

    def __init__(self, problem: Problem, options: SearchOptions, rng: np.random.Generator) -> None:
        super().__init__(problem, options, rng)
        self.bits = self.space.bits or options.cga_bits
        self.members = snap(self.members, self.bits)
        self.probabilities = np.full((self.space.size, self.bits), 0.5)

    def advance(self) -> None:
        size = len(self.members)
        codes = self.rng.random((size, *self.probabilities.shape)) < self.probabilities
        points = self._decode(codes)
        values = self.evaluate(points)
        left, right = slice(0, size - 1, 2), slice(1, size, 2)
        self._learn(np.sign(values[left] - values[right]), codes[left], codes[right])
        super().admit(points, values)

    def admit(self, points: Array, values: Array) -> int:
        """Let each migrant that beats the worst archived vector win a duel against it."""
        worst = self.values.argmin()
        loser = self._encode(self.members[worst, None])
        self._learn(values > self.values[worst], self._encode(points), loser)
        return super().admit(points, values)

    def _learn(self, outcomes: Array, first: Array, second: Array) -> None:
        """Move by 1/n toward `first` where an outcome is 1, and toward `second` where it is −1."""
        shift = np.tensordot(outcomes, first.astype(float) - second, 1)
        margin = 1 / max(4, self.probabilities.size)  # no bit is ever fixed for good
        moved = self.probabilities + shift / self.options.cga_virtual_population
        self.probabilities = moved.clip(margin, 1 - margin)

    def _decode(self, codes: Array) -> Array:
        levels = np.logical_xor.accumulate(codes, axis=-1) @ 2 ** np.arange(self.bits)[::-1]
        return snap(levels * (2 * np.pi / 2**self.bits), self.bits)

    def _encode(self, points: Array) -> Array:
        levels = np.rint(points * 2**self.bits / (2 * np.pi)).astype(int) % 2**self.bits
        codes: Array = (levels ^ levels >> 1)[..., None] >> np.arange(self.bits)[::-1] & 1
        return codes
