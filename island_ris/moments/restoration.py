"""Make up for what a truncation leaves out of a fourth moment."""

import numpy as np

from island_ris.arrays import Array

# A term falls short by about 0.2 to 1 times the share that the squared trace does. So the middle of
# that range is restored, and half its width is what may still be wrong.
_RESTORED, _UNCERTAIN = 0.6, 0.4
ERROR_SHARE = _UNCERTAIN / _RESTORED
"""The error that may remain, as a share of what was restored."""


class Restoration:
    """A factor for each truncated matrix, from its `whole` trace and the part that was `kept`.

    The terms are quadratic in the cascades, whose traces are cheap to know in full:

        factor = whole / √(0.6 kept² + 0.4 whole²)

    That is 1 where nothing is lost, and stays finite where everything is.
    """

    def __init__(self, whole: Array, kept: Array) -> None:
        blend = _RESTORED * kept * kept + _UNCERTAIN * whole * whole
        self._inverse = 1 / np.sqrt(blend + np.finfo(blend.dtype).tiny)
        self._share = kept * self._inverse
        self.factor = whole * self._inverse

    def pullback(self, d_factor: Array) -> tuple[Array, Array]:
        """Return the gradients of the whole trace and of the kept one."""
        common = _RESTORED * d_factor * self._share * self._inverse
        return common * self._share, -common * self.factor
