"""A realization's set-up as a message, so that one rank of a ring does it for all."""

from dataclasses import astuple
from typing import Any

from island_ris.channel.correlations import Correlations
from island_ris.channel.layout import DenseLayout, PlanarLayout
from island_ris.channel.statistics import PER_LINK, ChannelStatistics
from island_ris.links.choice import link_of
from island_ris.objective.link import Link
from island_ris.study.settings import Study

_COMPACT = (*PER_LINK, "surface_noise")


def packed(link: Link) -> list[Any]:
    """Do the costly set-up, which is that of a closed form, and return it with the statistics."""
    return [packed_statistics(link.stats), link.ideal.guide.export_set_up()]


def packed_statistics(stats: ChannelStatistics) -> dict[str, Any]:
    """Return the statistics' keywords in a form that the codec carries."""
    variables = stats.variables(compact=True)
    for name in variables.keys() & _COMPACT:
        variables[name] = [
            (astuple(side.layout), side.gain, side.shapes, side.waves) for side in variables[name]
        ]
    return variables


def unpacked(message: list[Any], study: Study, index: int = 0) -> Link:
    """Return a link that gives the same bits as the one that was packed."""
    variables, set_up = message
    for name in variables.keys() & _COMPACT:
        variables[name] = [
            Correlations(PlanarLayout(*sizes) if len(sizes) == 2 else DenseLayout(*sizes), *arrays)
            for sizes, *arrays in variables[name]
        ]
    stats = ChannelStatistics(**variables)
    link = link_of(stats, study.system, study.search.tolerance, (study.seed, index))
    link.ideal.guide.import_set_up(set_up)
    return link
