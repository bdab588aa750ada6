"""Narrow ridges and false peaks, which a climber must not take for the top."""

import numpy as np
import pytest

import island_ris
from island_ris.search.ascent import LONG_MEMORY, Ascent


@pytest.mark.parametrize("bold", [False, True])
def test_a_climber_gains_on_a_ridge_far_narrower_than_its_first_step(bold):
    rng = np.random.default_rng(0)
    walls = 1e3 * rng.standard_normal((100, 40))

    def ridge(points):
        across = points @ walls
        squares = 1 + np.vecdot(across, across)
        return -np.log(squares), -2 * across @ walls.T / squares[:, None]

    starts = 1e-4 * rng.standard_normal((8, 100))
    ascent = Ascent(starts, LONG_MEMORY, bold=bold)
    for _ in range(40):
        ascent.step(ridge)
    assert (ascent.values > ridge(starts)[0] / 2).all()


@pytest.mark.parametrize("seed", [pytest.param(4, marks=pytest.mark.slow), 50])
def test_the_polish_follows_a_ridge_that_spares_the_others_a_dominant_user(seed):
    """SciPy's L-BFGS-B reaches 3.04 to 3.07 here, and the first round ends near 2.7."""
    stats = island_ris.generate_statistics(seed=2028, realization=3)
    found = island_ris.solve(stats, link="downlink", objective="proportional", seed=seed)
    assert found.objective > 3.04


@pytest.mark.parametrize("generations", [60, 150])
def test_max_min_finds_the_peak_that_a_sharp_minimum_leads_away_from(generations):
    """SciPy's L-BFGS-B reaches 0.239 here. The weakest user alone leads to 0.122 from any start."""
    stats = island_ris.generate_statistics(seed=2028, realization=3)
    found = island_ris.solve(stats, objective="max-min", generations=generations)
    assert found.objective > 0.238
