"""The objective as users call it."""

import warnings
from collections.abc import Sequence

from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError
from island_ris.links.checked import CheckedThroughput
from island_ris.objective import consumption
from island_ris.objective.system import System
from island_ris.search.options import SearchOptions
from island_ris.study.settings import Study, require_index
from island_ris.study.unused import OF_A_KIND, warn_of_unused


class SumThroughput(CheckedThroughput):
    """f = Σ_k w_k B (1 − τ_p/τ_c) log2(1 + SINR_k) in Mbit/s, or another `objective`.

    Every method takes phases in radians, surface by surface: one vector, (S·N,), or a population,
    (I, S·N). Results then have a leading axis of length I. `powers` are shares of the full data
    power, also with that axis or without. In the uplink they are each user's, (K,), and left out,
    all are 1. In the downlink they are what each AP gives each user, (M, K), or else by the rule.

    An active surface also takes `gains=`, linear, (S,). Left out or too high for the budget, they
    are the most that the limits allow. A STAR surface takes `splits=` and `transmission_phases=`,
    (S·N,). Left out, the split is even and the back follows the phases.

    Args:
        stats: The channel statistics.
        tolerance: The relative error allowed in f, up to 0.1. The default is exact to 1e-9;
            1e-3 is far faster, after a short calibration.
        decoding: equal or lsfd.
        objective: sum, proportional or max-min.
        power: optimised announces that you will pass powers, and calibrates for them at once.
        link: uplink or downlink.
        power_rule: sqrt-gain or estimate-power, for the downlink.
        processing: mr, local-mmse or central-mmse. The last two are sampled, on the same draws at
            every call, and take no shortcut for a tolerance.
        draws: How many.
        seed: With `realization`, names those draws, and any errors and failures. They are the
            ones on which `solve` or a study with this seed reports, so take another seed for an
            optimiser of your own.
        realization: The index of the statistics in that study.
        amplitude_min: The least amplitude of a lossy element, from 0 to 1, which is lossless.
        amplitude_exponent: How wide the dip of that amplitude is.
        amplitude_offset_rad: Where it lies: at this phase less π/2.
        surface_type: passive, active or star.
        amplifier_gain_db: The most power gain of an active surface.
        surface_power_mw: The most that one sends out.
        amplifier_noise_dbm: What each of its elements adds; by default a receiver's noise.
        star_mode: splitting, coupled or switching.
        group_size: The rows and columns of elements that share one setting. Phases may then also
            be given for each group.
        phase_error_deg: The deviation of each element's Gaussian error.
        failed_share: The chance that an element reflects nothing.
        **watts: `total_power_w`, which sets the data power, and the settings of what consumes it.

    Examples:
        >>> import numpy as np, island_ris
        >>> stats = island_ris.generate_statistics("hotspot", aps=12, users=4, elements=16)
        >>> f = island_ris.SumThroughput(stats, decoding="lsfd")
        >>> value, gradient = f.value_and_gradient(np.zeros(16))
        >>> f(0.01 * gradient / abs(gradient).max()) > value
        True
        >>> f.sinr(np.zeros((5, 16))).shape
        (5, 4)
    """

    def __init__(
        self,
        stats: ChannelStatistics,
        tolerance: float = 0.0,
        *,
        decoding: str = "equal",
        objective: str = "sum",
        power: str = "full",
        link: str = "uplink",
        power_rule: str = "sqrt-gain",
        processing: str = "mr",
        draws: int = System().draws,
        seed: int = 1,
        realization: int = 0,
        amplitude_min: float = 1.0,
        amplitude_exponent: float = System().amplitude_exponent,
        amplitude_offset_rad: float = System().amplitude_offset_rad,
        surface_type: str = "passive",
        amplifier_gain_db: float = System().amplifier_gain_db,
        surface_power_mw: float = System().surface_power_mw,
        amplifier_noise_dbm: float | None = None,
        star_mode: str = "splitting",
        group_size: Sequence[int] = (1, 1),
        phase_error_deg: float = 0.0,
        failed_share: float = 0.0,
        **watts: float,
    ) -> None:
        given = locals() | watts
        for name in watts.keys() - set(consumption.SETTINGS):
            raise TypeError(f"SumThroughput got an unexpected keyword argument {name!r}")
        tolerance = SearchOptions.parse({"tolerance": tolerance or 0}).tolerance
        system = System.parse({name: given[name] for name in System.model_fields if name in given})
        warn_of_unused(OF_A_KIND, [Study(system=system)])
        origin = Study.parse({"seed": seed}).seed, require_index(realization)
        super().__init__(require_statistics(stats), tolerance, system, origin)
        self._within_tolerance(with_powers=system.power == "optimised")
        if notice := self._link.utility.notice():
            warnings.warn(notice, stacklevel=2)


def require_statistics(stats: object, name: str = "stats") -> ChannelStatistics:
    """Refuse a file name or a dictionary in the place of statistics."""
    if not isinstance(stats, ChannelStatistics):
        raise InputError(
            f"{name} is a {type(stats).__name__}; expected ChannelStatistics, "
            "from load_statistics(path) or ChannelStatistics(**arrays)"
        )
    return stats
