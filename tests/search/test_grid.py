import numpy as np
import pytest

from island_ris.circle import snap, wrap
from island_ris.search.grid import Walkers
from island_ris.search.memetic import Memetic
from island_ris.search.options import SearchOptions
from tests.search.problems import over_phases
from tests.support import crossed


class Aligned:
    """Σ w cos(θ − aim): a slope tells exactly what a turn gains, and the optimum is a rounding."""

    def __init__(self, elements, seed=0):
        rng = np.random.default_rng(seed)
        self.aim, self.weights = rng.uniform(-np.pi, np.pi, elements), rng.uniform(1, 2, elements)

    def values(self, points):
        return self.slopes(points)[0]

    def slopes(self, points, sharpness=np.inf):
        terms = self.weights * np.exp(1j * (self.aim - points))
        return terms.real.sum(axis=1), terms


@pytest.mark.parametrize(
    ("elements", "surfaces", "groups"),
    [(1, 1, 1), (256, 1, 1), (900, 1, 4), (36, 4, 4), (578, 2, 4)],
)
def test_groups_share_out_the_elements_and_keep_to_one_surface(elements, surfaces, groups):
    found = Walkers(over_phases(None, elements, 1, surfaces=surfaces).space, None).groups
    assert len(found) == groups
    assert np.concatenate(found).tolist() == list(range(elements))
    assert all(len(set(group // (elements // surfaces))) == 1 for group in found)


@pytest.mark.parametrize("singly", [False, True])
@pytest.mark.parametrize("bits", [1, 2, 3])
def test_a_step_takes_the_moves_that_trying_them_all_would(bits, singly):
    objective, rng = Aligned(24, seed=bits), np.random.default_rng(0)
    walkers = Walkers(over_phases(objective, 24, bits, surfaces=3).space, rng)
    walkers.start(rng.uniform(-np.pi, np.pi, (5, 24)), objective.slopes)
    expected = walkers.points.copy()
    turns = np.stack([np.eye(24), -np.eye(24)], axis=1) * 2 * np.pi / 2**bits
    for point in expected:
        for group in turns.reshape(1 if singly else 3, -1, 24):
            point += group[objective.values(point + group).argmax()]
    walkers.step(objective.slopes, singly=singly)
    np.testing.assert_allclose(wrap(walkers.points - expected), 0, atol=1e-12)


@crossed(2, sizes=[(1, 1), (4, 4), (48, 3), (600, 1)], bits=[1, 2, 3])
def test_memetic_ends_on_the_known_optimum_with_no_copies_of_it_added(sizes, bits):
    elements, surfaces = sizes
    objective = Aligned(elements)
    problem = over_phases(objective, elements, bits, surfaces=surfaces)
    search = Memetic(problem, SearchOptions(), np.random.default_rng(0))
    search.start()
    while search.generation < search.exploration:
        search.step()
    optimum = objective.values(snap(objective.aim[None], bits))[0]
    copies = np.isclose(search.values, optimum, rtol=1e-9).sum()
    while search.generation < search.options.generations:
        search.step()
    assert np.isclose(search.values, optimum, rtol=1e-9).sum() == max(1, copies)
