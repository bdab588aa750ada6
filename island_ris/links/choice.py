"""Which link a system names."""

from island_ris.channel.statistics import ChannelStatistics
from island_ris.links.downlink.sinr import Downlink
from island_ris.links.sampled.downlink import SampledDownlink
from island_ris.links.sampled.samples import FIRST, Origin, Sampled
from island_ris.links.sampled.uplink import SampledUplink
from island_ris.links.uplink.sinr import Uplink
from island_ris.objective.link import Link
from island_ris.objective.system import System

LINKS: dict[str, type[Link]] = {"uplink": Uplink, "downlink": Downlink}
SAMPLED: dict[str, type[Sampled]] = {"uplink": SampledUplink, "downlink": SampledDownlink}


def link_of(
    stats: ChannelStatistics,
    system: System | None = None,
    tolerance: float = 0.0,
    origin: Origin = FIRST,
) -> Link:
    """Return a realization's link. No other code chooses one."""
    system = system or System()
    if system.processing == "mr":
        return LINKS[system.link](stats, system, tolerance)
    return SAMPLED[system.link](stats, system, tolerance, origin)
