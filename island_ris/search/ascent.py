"""L-BFGS for several starting points at once, one evaluation of each for each step.

SciPy's L-BFGS-B climbs from one point, and keeps its state out of reach. This one shares each
call of the objective among its climbers, and is plain arrays that a checkpoint can hold.
"""

from collections.abc import Callable

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.search.state import Stateful

ValuesAndGradients = Callable[[Array], tuple[Array, Array]]

MEMORY, LONG_MEMORY = 20, 60
"""Curvature pairs of each climber. More take better steps, each of which costs more. That pays in
the last percent, which lies along flat ridges that a short memory forgets."""
# The largest move of any angle, in radians. The first knows no curvature yet, and a move beyond
# the longest would leap to another peak.
_FIRST_STEP, _LONGEST_STEP = 0.5, 2.0
_ARMIJO = 1e-4  # the share of the foreseen gain that a step must make: the textbook's value
_BACKTRACK = 0.3  # what is left of a stride that failed: less wastes fewer steps, and gains less
_LEARNT = 0.7  # likewise, if it showed the curvature: at 1, a narrow ridge is overshot for ever
_BOLDNESS = 3  # on the step in unexplored directions: more follows a ridge faster, and fails more
_WAIT = 8  # steps in which phases align. Before that, a surface's gain only harms, and falls to 0
_FLAT = 1e-100  # a smaller curvature could overflow its inverse


def along(objective: ValuesAndGradients, free: Array) -> ValuesAndGradients:
    """Return an objective on which climbers move only the angles that are `free`."""

    def masked(points: Array) -> tuple[Array, Array]:
        values, gradients = objective(points)
        return values, gradients * free

    return masked


class Ascent(Stateful):
    """Climbers that each hold their best point, `phases` (I, N), and its value, `values` (I,).

    Nocedal's two loops are solves with the triangle of the products move_i · change_j, where pair j
    is no older than pair i. Its `inverse` is kept up to date instead, so a direction costs only
    products, and a new pair simply takes the slot of the oldest.

    `bold` climbers step further than is safe. A step that fails then shows them the curvature that
    they missed. On a winding ridge that saves steps. Moves and gradients are counted in each
    angle's `units`.
    """

    _CLIMB = ("phases", "values", "gradients", "scales", "strides", "ages")
    _PAIRS = ("past_moves", "past_changes", "curvatures", "inverse")
    STATE = (*_CLIMB, *_PAIRS, "slot")

    def __init__(
        self, starts: Array, memory: int = MEMORY, *, bold: bool = False, units: Array | float = 1.0
    ) -> None:
        self._bold, self._units = bold, units
        count, size = starts.shape
        self.phases, self.gradients = np.empty((2, count, size))
        self.past_moves, self.past_changes = np.zeros((2, count, memory, size))
        self.curvatures, self.inverse = np.zeros((count, memory)), np.zeros((count, memory, memory))
        self.values, self.scales, self.strides = np.empty((3, count))
        self.ages, self.slot = np.zeros(count, int), 0
        self.restart(np.arange(count), starts)

    def restart(self, climbers: Array, starts: Array) -> None:
        """Put some climbers at new points, which the next step evaluates."""
        self.phases[climbers], self.values[climbers] = starts, -np.inf
        self.gradients[climbers] = self.inverse[climbers] = 0
        self.scales[climbers], self.strides[climbers], self.ages[climbers] = 0, 1, 0

    def keep(self, climbers: Array) -> None:
        """Drop all other climbers."""
        for name in (*self._CLIMB, *self._PAIRS):
            setattr(self, name, getattr(self, name)[climbers])

    def revalue(self, objective: ValuesAndGradients) -> None:
        """Go over to a similar objective, and keep what was learnt of the curvature."""
        self.values, gradients = objective(self.phases)
        self.gradients, self.strides = gradients * self._units, np.ones_like(self.strides)

    def step(self, objective: ValuesAndGradients, waiting: Array | None = None) -> None:
        """Try one move for each climber; one that fails shortens its stride and stays.

        Angles that are `waiting` stay for the first few steps of climbers that began together.
        """
        if waiting is not None and self.ages[0] <= _WAIT and waiting.any():
            if self.ages[0] == _WAIT:
                self.revalue(objective)
            else:
                objective = along(objective, ~waiting)
        move = self._directions()
        move *= np.minimum(self.strides, ratio(_LONGEST_STEP, abs(move).max(axis=1)))[:, None]
        reached = self.phases + move * self._units
        values, gradients = objective(reached)
        gradients = gradients * self._units
        rose = values >= self.values + _ARMIJO * np.vecdot(self.gradients, move)

        change = self.gradients - gradients
        curvature = np.vecdot(move, change)
        concave = (rose | self._bold) & (curvature > _FLAT)
        self._remember(move, change, np.where(concave, curvature, 0))

        # Where the ground curves upward, go further next time.
        further = np.minimum(self.scales * (1 + rose), 1 / _FLAT)
        scales = ratio(curvature, np.vecdot(change, change)) * (_BOLDNESS if self._bold else 1)
        self.scales = np.where(concave, scales, further)
        if (fresh := self.ages == 0).any():
            self.scales[fresh] = ratio(_FIRST_STEP, abs(gradients[fresh]).max(axis=1))
        self.strides = np.where(rose, 1, np.where(concave, _LEARNT, _BACKTRACK) * self.strides)
        np.copyto(self.phases, reached, where=rose[:, None])
        np.copyto(self.gradients, gradients, where=rose[:, None])
        self.values = np.where(rose, values, self.values)
        self.ages += 1

    def _remember(self, move: Array, change: Array, curvature: Array) -> None:
        """Put a pair in the place of the oldest. One with a curvature of 0 has no effect."""
        slot, inverse, rho = self.slot, self.inverse, ratio(1, curvature)
        inverse[:, slot] = inverse[:, :, slot] = 0
        column = inverse @ (self.past_moves @ change[..., None])
        inverse[:, :, slot] = column[..., 0] * -rho[:, None]
        inverse[:, slot, slot], self.curvatures[:, slot] = rho, curvature
        self.past_moves[:, slot], self.past_changes[:, slot] = move, change
        self.slot = (slot + 1) % inverse.shape[1]

    def _directions(self) -> Array:
        """Apply the inverse Hessian to the gradients."""
        moves, changes, gradients = self.past_moves, self.past_changes, self.gradients[..., None]
        alphas = self.inverse @ (moves @ gradients)
        direction = self.scales[:, None, None] * (gradients - changes.mT @ alphas)
        steps = self.inverse.mT @ (self.curvatures[..., None] * alphas - changes @ direction)
        directions: Array = (direction + moves.mT @ steps)[..., 0]
        return directions
