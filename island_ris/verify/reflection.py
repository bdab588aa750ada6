"""The elements' law, stated apart from the one that the links use."""

import numpy as np

from island_ris.arrays import Array


def coefficients(
    law: tuple[float, float, float],
    phases: Array,
    gains: Array | None = None,
    splits: Array | None = None,
    transmission_phases: Array | None = None,
) -> Array:
    """Return what elements send to the front and to the back, (2, S·N).

    By the `law` (least, exponent, offset), their amplitude falls to least at offset − π/2.
    """
    least, exponent, offset = law
    height = (1 - np.cos(phases - (offset - np.pi / 2))) / 2
    front = np.interp(height**exponent, (0, 1), (least, 1)) * np.exp(1j * phases)
    if gains is not None:
        front *= np.sqrt(gains).repeat(len(phases) // len(gains))
    if splits is None or transmission_phases is None:
        return np.array([front, 0 * front])
    back = np.exp(1j * transmission_phases)
    return np.array([np.sqrt(splits) * front, np.sqrt(1 - splits) * back])
