"""Make up for what a cut leaves out of a fourth moment."""

import numpy as np

from island_ris.arrays import Array

_RESTORED, _UNCERTAIN = 0.6, 0.4
ERROR_SHARE = _UNCERTAIN / _RESTORED
"""The error that may remain, as a share of what was restored."""


class Restoration:
    """A factor for each cut matrix, from its trace as the cut sees it and in full.

    The terms are quadratic in the cascades, whose traces are cheap to know in full. A term falls
    short by about 0.2 to 1 times the share that the squared trace does, so 0.6 ± 0.4 is restored.
    """

    def __init__(self, whole: Array, seen: Array) -> None:
        blend = _RESTORED * seen * seen + _UNCERTAIN * whole * whole
        self._inverse = 1 / np.sqrt(blend + np.finfo(blend.dtype).tiny)
        self._share = seen * self._inverse
        self.factor = whole * self._inverse

    def pullback(self, d_factor: Array) -> tuple[Array, Array]:
        """Return the gradients of the whole trace and of the seen one."""
        common = _RESTORED * d_factor * self._share * self._inverse
        return common * self._share, -common * self.factor
