"""What memetic makes of a migrant."""

import numpy as np
import pytest

from island_ris import InputError, generate_statistics, solve
from island_ris.circle import wrap
from island_ris.codec import decode, encode
from island_ris.hardware.phases import Phases
from island_ris.links.choice import link_of
from island_ris.objective.angles import AngleObjective
from island_ris.objective.form import Accuracy
from island_ris.search.memetic import Memetic
from island_ris.search.options import SearchOptions
from tests.search.problems import over_phases
from tests.support import SMALL

OPTIONS = SearchOptions(memetic_population=10)


@pytest.fixture(scope="module")
def stats():
    return generate_statistics("hotspot", **SMALL)


@pytest.fixture(scope="module")
def problem(stats):
    return over_phases(AngleObjective.of(link_of(stats, tolerance=1e-3), Accuracy.FAST), 25)


def explored(problem, seed=0):
    search = Memetic(problem, OPTIONS, np.random.default_rng(seed))
    search.start()
    while search.generation < search.exploration:
        search.step()
    return search


def finished(search):
    while search.generation < search.options.generations:
        search.step()
    return search


@pytest.mark.parametrize("seed", range(5))
def test_a_blend_lies_halfway_however_each_surface_is_turned(seed):
    rng = np.random.default_rng(seed)
    first, away = rng.uniform(-np.pi, np.pi, (4, 12)), np.tile([1, -1], 6) * rng.random((4, 1))
    turns = np.repeat(rng.uniform(-np.pi, np.pi, (4, 3)), 4, axis=1)
    moved = wrap(Phases(3, 4).blend(first, first + away + turns) - first)
    np.testing.assert_allclose(moved, away / 2, atol=1e-12)


def test_an_island_polishes_its_own_peaks_and_not_a_migrants(stats, problem):
    search, migrant = explored(problem), solve(stats, islands=2).phases[None]
    own = search.best(9)[1]
    assert search.admit(migrant, 1.01 * problem.objective.values(migrant)) == 1
    search.step()
    assert search.values[search.finalists].tolist() == own.tolist()


@pytest.mark.parametrize(("lead", "anew"), [(1.00005, False), (1.5, True)])
def test_a_climber_starts_anew_only_if_it_cannot_reach_a_migrant(problem, lead, anew):
    search, alone = explored(problem), finished(explored(problem))
    search.step()
    migrant = np.random.default_rng(1).uniform(-np.pi, np.pi, (1, 25))
    assert search.admit(migrant, np.array([lead * alone.values.max()])) == 1
    rebuilt = Memetic(problem, OPTIONS, np.random.default_rng(9))
    rebuilt.restore(decode(encode(search.snapshot())))
    assert encode(finished(rebuilt).snapshot()) == encode(finished(search).snapshot())
    assert (search.ascent.phases.tolist() != alone.ascent.phases.tolist()) == anew
    assert (search.evaluations > alone.evaluations) == anew


def test_a_copy_of_a_member_is_not_admitted(problem):
    search = explored(problem)
    phases, values = search.best()
    assert search.admit(phases + 1, values * (1 + 1e-9)) == 0
    assert not search.migrated.any()


def test_a_member_is_no_migrant_for_having_a_migrants_value(problem):
    search = explored(problem)
    lead, points = np.array([2 * search.values.max()]), search.members[:1] + 1
    search.admit(points, lead)
    (migrant,) = np.flatnonzero(search.migrated)
    search.replace_parents(points, lead, np.array([migrant]))
    assert not search.migrated.any()


@pytest.mark.parametrize(
    "path", [("migrated",), ("ascent", "slot"), ("mutation", "shade", "rates")]
)
def test_a_snapshot_that_lacks_something_is_refused(problem, path):
    search = explored(problem)
    part = saved = decode(encode(search.snapshot()))
    for name in path[:-1]:
        part = part[name]
    del part[path[-1]]
    with pytest.raises(InputError, match=f"checkpoint lacks '{path[-1]}'"):
        search.restore(saved)
