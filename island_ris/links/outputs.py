"""Keep the output of active surfaces within their budget in the downlink's data.

The hardware itself keeps it in the pilots and on the uplink. In the downlink a search only pays
for passing it (`Utility`), and the last word is that of `within_limits`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from island_ris.arrays import Array, ratio
from island_ris.hardware.base import Hardware
from island_ris.objective.throughput import Throughput
from island_ris.objective.utility import Utility

_WINDOW = 2e-3  # in nepers below its budget, where a lowered surface ends: it costs under 0.05%
_ELASTICITIES = 0.5, 3  # of an output in its gain: above 1 where precoders follow the gain
_PATIENCE = 20  # rounds, after which the window doubles in each, so that they always end


def within_limits(
    hardware: Hardware, settings: Array, loads_at: Callable[[Array], Array], window: float = _WINDOW
) -> Array:
    """Lower the gains until no load passes 1, by secants between logarithms.

    What it returns is the last that it gave to `loads_at`.
    """
    if ((loads := loads_at(settings)) <= 1).all():
        return settings
    asked, settings = hardware.variables(settings), settings.copy()
    angles = settings[hardware.panel.groups :]
    original = angles.copy()
    cuts, slopes, logs = np.zeros(len(loads)), np.ones(len(loads)), _log(loads)
    for done in count(1):
        steps = np.minimum(-cuts, -(logs + window / 2) / slopes)
        cuts += steps
        lowered = hardware.one_design(asked | {"gains": asked["gains"] * np.exp(cuts)})
        angles[:] = np.where(cuts, lowered[-len(cuts) :], original)
        before, logs = logs, _log(loads_at(settings))
        if ((logs <= 0) & ((logs >= -window) | (cuts == 0))).all():
            break
        slopes = np.where(steps, ratio(logs - before, steps).clip(*_ELASTICITIES), slopes)
        window *= 1 + (done >= _PATIENCE)
    return settings


def along_limits(
    f: Throughput, settings: Array, powers: Array | None, asked: Array, *gradients: Array
) -> list[Array]:
    """Correct the slopes and d_powers of one design for the gains that follow their budgets.

    Those are where `within_limits` changed the `asked` settings. With each such load held at 1 by
    a Lagrange multiplier, the objective has no gradient in them.
    """
    groups = f.hardware.panel.groups
    held = np.flatnonzero((settings != asked)[groups:])
    at = settings[None], None if powers is None else powers[None]
    of_loads = [
        replace(f, utility=_Load(**vars(f.utility), surface=int(s))).differential(*at) for s in held
    ]
    jacobian = np.array([each.slopes[0, groups + held].imag for each in of_loads])
    multipliers = np.linalg.lstsq(jacobian.T, gradients[0][groups + held].imag)[0]
    return [
        gradient - sum(m * each[place][0] for m, each in zip(multipliers, of_loads, strict=True))
        for place, gradient in enumerate(gradients, 1)
    ]


@dataclass(frozen=True)
class _Load(Utility):
    """One surface's load, in the place of an objective."""

    surface: int

    def values_and_gradients(self, sinr: Array, sharpness: float = np.inf) -> tuple[Array, Array]:
        chosen = np.arange(sinr.shape[1]) == len(self.weights) + self.surface
        return sinr @ chosen, np.ones_like(sinr) * chosen


def _log(loads: Array) -> Array:
    logs: Array = np.log(np.maximum(loads, np.finfo(float).tiny))
    return logs
