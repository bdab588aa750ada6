"""Draw a stored realization again, to ask of its designs what the results do not hold."""

from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from island_ris.arrays import Array, Origin
from island_ris.channel.statistics import ChannelStatistics
from island_ris.errors import InputError, about
from island_ris.hardware.base import Variables
from island_ris.objective.system import System
from island_ris.report.cases import designs_of, one_realization, source, study_of, values
from island_ris.report.figures.request import NothingToDraw
from island_ris.scenario.deployment import Deployment, deployment
from island_ris.scenario.generate import generate
from island_ris.scenario.scenario import Scenario
from island_ris.study.site_tables import reread


def scenario_of(case: xr.Dataset, figure: str) -> tuple[Scenario, int]:
    """Return the scenario and the seed from which a case's realizations are drawn."""
    study = study_of(case)
    if not study or study.get("statistics"):
        cause = "its statistics were loaded from files" if study else "its study was dropped"
        raise NothingToDraw(f"{source(case)}: has no positions for {figure}, since {cause}")
    with about(f"{source(case)}: its study"):
        return Scenario.parse(study["scenario"]), study["seed"]


class Replay(NamedTuple):
    """One realization, and the variables of each design that sets its surfaces."""

    scenario: Scenario
    system: System
    origin: Origin
    places: Deployment
    stats: ChannelStatistics
    designs: dict[str, Variables]

    @classmethod
    def of(cls, case: xr.Dataset, realization: int | None, figure: str) -> Self:
        """Take the realization that is named, or the first. A site's tables are read again."""
        scenario, seed = scenario_of(case, figure)
        case = one_realization(case, realization)
        origin = seed, int(case["realization"].item())
        with about(f"{source(case)}: the channels for {figure} are not stored, but drawn again"):
            scenario, system = reread(scenario), System.parse(study_of(case).get("system", {}))
            stats = generate(scenario, *origin)
        names, designs = system.hardware(stats, origin).names, dict[str, Variables]()
        for design in designs_of(case) if stats.surfaces else ():
            held: dict[str, Array] = {n: values(case, n, design).to_numpy()[0] for n in names}
            for name, each in held.items():
                if len(each) != stats.surfaces * (1 if name == "gains" else stats.elements):
                    raise InputError(f"the results hold {len(each)} of the {name}; keep them all")
            if not np.isnan(held["phases"]).all():
                designs[design] = held
        return cls(scenario, system, origin, deployment(scenario, *origin), stats, designs)
