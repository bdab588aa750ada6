"""Local search among discrete phases, where the gradient no longer tells which move pays."""

from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array
from island_ris.search.base import Search, Stateful
from island_ris.search.problem import snap, wrap

_OFFSETS = 8  # common offsets tried when rounding
_BATCH, _JOINT_MOVES = 50, 8  # single moves tried at once, and the most that are then combined
_STEP_EVALUATIONS = 120
_LEADERS = 4  # the best members, from which the first walks start
_GAIN = 1e-7  # a relative gain below this is rounding


def settle(search: Search, phases: Array) -> tuple[Array, Array]:
    """Return the nearest allowed phase vectors and their values.

    A common offset changes nothing before rounding, but it does change the rounding, so the best
    of several is taken.
    """
    bits = search.problem.bits
    offsets = np.arange(_OFFSETS) * 2 * np.pi / 2**bits / _OFFSETS if bits else np.zeros(1)
    candidates = snap(wrap(phases[:, None] + offsets[:, None]), bits)
    values = search.evaluate(candidates.reshape(-1, phases.shape[1])).reshape(len(phases), -1)
    return candidates[np.arange(len(phases)), values.argmax(axis=1)], values.max(axis=1)


class GridWalk(Stateful):
    """Turns single elements by one level while that helps, then starts again elsewhere.

    The first walks start from the best members; later ones from what `restart` makes of a member.
    """

    STATE = ("phases", "value", "parent", "untried", "waiting", "walks")

    def __init__(self, search: Search, restart: Callable[[int], Array]) -> None:
        self._search, self._restart = search, restart
        self._spacing = 2 * np.pi / 2**search.problem.bits
        self._moves = search.problem.elements * min(search.problem.bits, 2)
        self.phases, self.value = np.zeros(search.problem.elements), 0.0
        self.parent = self.walks = 0
        self.untried = self.waiting = np.zeros(0, int)

    def step(self) -> None:
        """Spend about `_STEP_EVALUATIONS`, and hand what was found to the population."""
        search = self._search
        budget = search.evaluations + _STEP_EVALUATIONS
        while search.evaluations < budget:
            if len(self.untried):
                self._try_moves()
            else:
                self._start()
            search.replace_parents(
                self.phases[None], np.array([self.value]), np.array([self.parent])
            )

    def _start(self) -> None:
        search = self._search
        ranking = np.argsort(-search.values, kind="stable")
        if not self.walks:
            self.waiting = ranking[:_LEADERS]
        if len(self.waiting):
            self.parent, self.waiting = int(self.waiting[0]), self.waiting[1:]
            start = search.members[self.parent]
        else:
            self.parent = int(ranking[int(len(ranking) * search.rng.random() ** 2)])
            start = self._restart(self.parent)
        self.walks += 1
        self._move_to(start, search.evaluate(start[None])[0])

    def _move_to(self, phases: Array, value: float) -> None:
        self.phases, self.value = snap(phases, self._search.problem.bits), float(value)
        self.untried = self._search.rng.permutation(self._moves)

    def _try_moves(self) -> None:
        """Try a batch of single moves, then the best two together, the best three, and so on."""
        moves, self.untried = self.untried[:_BATCH], self.untried[_BATCH:]
        backward, element = np.divmod(moves, len(self.phases))
        steps = np.zeros((len(moves), len(self.phases)))
        steps[np.arange(len(moves)), element] = np.where(backward, -self._spacing, self._spacing)
        values = self._search.evaluate(self.phases + steps)

        order = np.argsort(-values, kind="stable")[:_JOINT_MOVES]
        helpful = order[values[order] > self.value + _GAIN * abs(self.value)]
        if len(helpful):
            joint = self.phases + steps[helpful].cumsum(axis=0)
            values = self._search.evaluate(joint) if len(joint) > 1 else values[helpful]
            self._move_to(joint[values.argmax()], values.max())
