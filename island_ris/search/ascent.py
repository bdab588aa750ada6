"""L-BFGS for several starting points at once, one evaluation of each for each step.

SciPy's L-BFGS-B climbs from one point, and keeps its state out of reach. This one shares each
call of the objective among its climbers, and is plain arrays that a checkpoint can hold.
"""

from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.search.base import Stateful

ValuesAndGradients = Callable[[Array], tuple[Array, Array]]

_MEMORY = 20  # curvature pairs that each climber remembers
_FIRST_STEP, _LONGEST_STEP = 0.5, 2.0  # the largest move of any phase, in radians
_ARMIJO = 1e-4


class Ascent(Stateful):
    """Climbers that each hold their best point, `phases` (I, N), and its value, `values` (I,)."""

    _MEMORIES = ("moves", "changes", "inverse_curvatures")  # newest first, then by climber
    STATE = ("phases", "values", "gradients", "scales", "strides", "ages", *_MEMORIES)

    def __init__(self, starts: Array, memory: int = _MEMORY) -> None:
        count, elements = starts.shape
        self.phases, self.gradients = np.empty((2, count, elements))
        self.moves, self.changes = np.zeros((2, memory, count, elements))
        self.inverse_curvatures = np.zeros((memory, count))
        self.values, self.scales, self.strides = np.empty((3, count))
        self.ages = np.zeros(count, int)
        self.restart(np.arange(count), starts)

    def restart(self, climbers: Array, starts: Array) -> None:
        """Put some climbers at new points, which the next step evaluates."""
        self.phases[climbers], self.values[climbers] = starts, -np.inf
        self.gradients[climbers] = self.inverse_curvatures[:, climbers] = 0
        self.scales[climbers], self.strides[climbers], self.ages[climbers] = 0, 1, 0

    def keep(self, climbers: Array) -> None:
        """Drop all other climbers."""
        for name in self.STATE:
            setattr(self, name, getattr(self, name).take(climbers, int(name in self._MEMORIES)))

    def revalue(self, objective: ValuesAndGradients) -> None:
        """Go over to a similar objective, and keep what was learnt of the curvature."""
        self.values, self.gradients = objective(self.phases)
        self.strides[:] = 1

    def step(self, objective: ValuesAndGradients) -> None:
        """Try one move for each climber; one that fails shortens its stride and stays."""
        move = self._directions()
        move *= np.minimum(self.strides, ratio(_LONGEST_STEP, abs(move).max(axis=1)))[:, None]
        values, gradients = objective(self.phases + move)
        rose = values >= self.values + _ARMIJO * np.vecdot(self.gradients, move)

        change = self.gradients - gradients
        curvature = np.vecdot(move, change)
        concave = rose & (curvature > 0)
        for memory, newest in (
            (self.moves, move),
            (self.changes, change),
            (self.inverse_curvatures, ratio(concave, curvature)),
        ):
            memory[1:], memory[0] = memory[:-1], newest

        self.scales[rose] *= 2  # where the ground curves upward, go further next time
        self.scales[concave] = ratio(curvature, np.vecdot(change, change))[concave]
        fresh = self.ages == 0
        self.scales[fresh] = ratio(_FIRST_STEP, abs(gradients[fresh]).max(axis=1))
        self.scales = self.scales.clip(max=1e100)
        self.strides = np.where(rose, 1, 0.3 * self.strides)
        self.phases[rose] += move[rose]
        self.values[rose], self.gradients[rose] = values[rose], gradients[rose]
        self.ages += 1

    def _directions(self) -> Array:
        """Apply the inverse Hessian to the gradients. Each of Nocedal's two loops is one solve."""
        moves, changes = self.moves.swapaxes(0, 1), self.changes.swapaxes(0, 1)
        rho, identity = self.inverse_curvatures.T[..., None], np.eye(len(self.moves))
        coupling, direction = np.tril(moves @ changes.mT, -1), self.gradients[..., None]
        alphas = np.linalg.solve(identity + rho * coupling, rho * (moves @ direction))
        direction = self.scales[:, None, None] * (direction - changes.mT @ alphas)
        steps = np.linalg.solve(identity + rho * coupling.mT, alphas - rho * (changes @ direction))
        return np.squeeze(direction + moves.mT @ steps, -1)
