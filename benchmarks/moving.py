"""What is left of the gain with one design for an area, and once users have moved by 5 m.

The values are the proportional objective, under the presets `street` and `moving`.
"""

from functools import cache, partial

import numpy as np

from benchmarks.common import SEED, over_drops, print_table, timed, with_error
from island_ris.islands.group import Group
from island_ris.islands.island import history_marks
from island_ris.islands.ring import Supervisor
from island_ris.links.choice import link_of
from island_ris.scenario.generate import generate
from island_ris.study.ahead import learnt_in
from island_ris.study.compose import compose
from island_ris.study.designs import Designer

FIXED = ["no-ris", "random"]
CASES = {  # the preset, its changes, and the searches
    "street": ("street", {}, ["static", "memetic"]),
    "campus, 5 m": ("moving", {"user_shift_m": 5}, ["static", "stale", "robust", "memetic"]),
}


@cache
def designer(case: str, index: int) -> Designer:
    preset, changes, _ = CASES[case]
    study = compose(None, preset, changes)[0].study
    s, options, origin = study.scenario, study.search, (SEED, index)
    link = link_of(generate(s, *origin), study.system, options.tolerance, origin)
    return Designer(link, options, *origin, history_marks(options.generations, 2), s)


@cache
def searched(case: str, name: str, index: int) -> tuple[dict, float]:
    return timed(partial(designer(case, index).search, name, Group(), Supervisor()))


def measure(task: tuple[str, int]) -> dict[str, list[float]]:
    """Return each design's value, and the CPU seconds of its search with its set-up."""
    case, index = task
    own = designer(case, index)
    answers = dict.fromkeys(FIXED, ({}, 0.0))
    for name in CASES[case][2]:
        answers[name] = searched(case, name, learnt_in(name, own.scenario, index))
    return {
        name: [own.judge(name, answer)["objective"], seconds]
        for name, (answer, seconds) in answers.items()
    }


if __name__ == "__main__":
    for case, drops in over_drops("moving", __doc__, measure, 30, CASES)[0].items():
        found = {name: np.array([drop[name] for drop in drops]).T for name in drops[0]}
        (none, _), (random, _), (fresh, fresh_seconds) = (found[n] for n in [*FIXED, "memetic"])
        stale = found.get("stale", [np.nan])[0]
        rows = [
            [
                name,
                f"{values.mean():.2f}",
                f"{(values - none).mean() / (fresh - none).mean():.1%}",
                *(with_error(values - other, sign="+") for other in (random, stale)),
                f"{seconds.mean() / fresh_seconds.mean():.1f}",
            ]
            for name, (values, seconds) in found.items()
        ]
        print_table([case, "Mbit/s", "Of the gain", "Over random", "Over stale", "Time"], rows)
