"""A realization's set-up as a message, so that one rank of a ring does it for all."""

from dataclasses import fields, is_dataclass
from typing import Any

from island_ris.channel.correlations import Correlations
from island_ris.channel.layout import DenseLayout, PlanarLayout
from island_ris.channel.links import DirectLinks, SurfaceLinks
from island_ris.channel.statistics import ChannelStatistics
from island_ris.objective.calibration import Choice
from island_ris.objective.evaluator import Evaluator
from island_ris.search.base import State
from island_ris.study.settings import Study

_KINDS = {
    kind.__name__: kind
    for kind in (Correlations, DenseLayout, PlanarLayout, DirectLinks, SurfaceLinks)
}
_FIRST_SURFACE = ("ap_side", "user_side")


def packed(evaluator: Evaluator) -> State:
    """Calibrate, and return the statistics, their decompositions and the chosen cuts."""
    stats = {n: _tree(v) for n, v in vars(evaluator.stats).items() if n not in _FIRST_SURFACE}
    choice, _ = evaluator.choice, evaluator.sketch
    return {
        "stats": stats,
        "choice": choice,
        "spaces": [each.found for each in evaluator.forms.spaces],
    }


def unpacked(message: State, study: Study) -> Evaluator:
    """Return an evaluator that gives the same bits as the one that was packed."""
    stats = object.__new__(ChannelStatistics)  # checked already, by the rank that sent it
    vars(stats).update({name: _object(tree) for name, tree in message["stats"].items()})
    stats.ap_side, stats.user_side = stats.surface_links[0].ap, stats.surface_links[0].user
    evaluator = Evaluator(stats, study.search.tolerance, study.system)
    evaluator.choice = Choice(*message["choice"])
    for spaces, found in zip(evaluator.forms.spaces, message["spaces"], strict=True):
        spaces.found.update(found)
    return evaluator


def _tree(value: Any) -> Any:
    if is_dataclass(value):
        parts = {field.name: _tree(getattr(value, field.name)) for field in fields(value)}
        return {"kind": type(value).__name__, "parts": parts}
    return list(map(_tree, value)) if isinstance(value, tuple) else value


def _object(tree: Any) -> Any:
    if isinstance(tree, dict):
        return _KINDS[tree["kind"]](**{name: _object(part) for name, part in tree["parts"].items()})
    return tuple(map(_object, tree)) if isinstance(tree, list) else tree
