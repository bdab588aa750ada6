"""Which link a system names."""

from island_ris.arrays import FIRST, Origin
from island_ris.channel.statistics import ChannelStatistics
from island_ris.links.downlink.sinr import Downlink
from island_ris.links.sampled.downlink import SampledDownlink
from island_ris.links.sampled.uplink import SampledUplink
from island_ris.links.uplink.sinr import Uplink
from island_ris.objective.link import Link
from island_ris.objective.system import System

LINKS: dict[str, type[Link]] = {"uplink": Uplink, "downlink": Downlink}
SAMPLED: dict[str, type[Link]] = {"uplink": SampledUplink, "downlink": SampledDownlink}


def link_of(
    stats: ChannelStatistics,
    system: System | None = None,
    tolerance: float = 0.0,
    origin: Origin = FIRST,
) -> Link:
    """Return a realization's link. No other code chooses one."""
    system = system or System()
    kinds = LINKS if system.processing == "mr" else SAMPLED
    return kinds[system.link](stats, system, tolerance, origin)
