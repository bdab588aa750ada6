"""Algorithm 1 and SHADE, rule by rule."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from island_ris.search.de import De
from island_ris.search.ide import Ide, Trials
from island_ris.search.options import SearchOptions
from island_ris.search.shade import Shade, StrategyChoice
from island_ris.search.variation import crossover, partners
from tests.search.problems import over_phases


class Cosines:
    def values(self, phases):
        return np.cos(phases - 1).sum(axis=1)


def started(kind=Ide, size=8, elements=30, **settings):
    options = SearchOptions(population=size, **settings)
    search = kind(over_phases(Cosines(), elements), options, np.random.default_rng(4))
    search.start()
    return search


def same_angles(first, second):
    return np.allclose(np.exp(1j * first), np.exp(1j * second))


@pytest.mark.parametrize("differences", ["plain", "circular"])
def test_every_trial_follows_the_formula_of_its_strategy(differences):
    search = started(differences=differences)
    search.mutation.shade.rates[:] = 0.8
    x, top = search.members, np.argsort(search.values)[-2:]

    def minus(a, b):
        return a - b if differences == "plain" else np.angle(np.exp(1j * (a - b)))

    trials = [search.mutation.propose(x, search.values) for _ in range(4)]
    assert {int(each) for trial in trials for each in trial.strategy} == {0, 1}
    for trial, parent in itertools.product(trials, range(8)):
        scale, taken = trial.scale[parent], trial.phases[parent] != x[parent]
        starts = (
            x[top] if trial.strategy[parent] == 0 else x[parent] + scale * minus(x[top], x[parent])
        )
        others = itertools.permutations(set(range(8)) - {parent}, 2)
        mutants = [start + scale * minus(x[a], x[b]) for a, b in others for start in starts]
        assert any(same_angles(mutant[taken], trial.phases[parent, taken]) for mutant in mutants)
        assert taken.sum() > 5
        assert abs(trial.phases).max() <= np.pi


def test_de_is_rand_1_bin():
    search, seen = started(De, size=5, elements=400), []
    parents = search.members.copy()
    search.evaluate = lambda phases: seen.append(phases) or np.zeros(5)
    search.step()
    taken = seen[0] != parents
    assert taken.mean() == pytest.approx(0.9, abs=0.02)
    for row, mask in enumerate(taken):
        others = itertools.permutations(np.delete(parents, row, axis=0)[:, mask], 3)
        assert any(same_angles(a + 0.5 * (b - c), seen[0][row, mask]) for a, b, c in others)


@pytest.mark.parametrize(("size", "elite"), [(4, 2), (9, 2), (50, 10)])
def test_pbest_comes_from_the_best_fifth_but_at_least_two(size, elite):
    search = started(size=size)
    rank = np.argsort(np.argsort(-search.values))
    counts = np.bincount(
        rank[np.concatenate([search.mutation.pbest(search.values) for _ in range(400)])]
    )
    assert len(counts) == elite
    assert counts[1] == pytest.approx(counts[0], rel=0.15)
    assert elite == 2 or counts[-1] < counts[0] / 10  # p is drawn for each trial, not fixed


@given(st.integers(4, 30), st.integers(2, 3), st.integers(0, 1000))
def test_partners_are_distinct(size, count, seed):
    chosen = np.vstack([np.arange(size), partners(np.random.default_rng(seed), size, count)])
    assert all(len(set(column)) == count + 1 for column in chosen.T)


def test_partners_are_uniform():
    rng = np.random.default_rng(0)
    draws = [partners(rng, 5, 3)[:, 2] for _ in range(4800)]
    counts = np.unique(draws, axis=0, return_counts=True)[1]
    assert len(counts) == 24
    assert stats.chisquare(counts).pvalue > 0.01


def test_crossover_takes_its_rate_and_at_least_one():
    shape, rates = (3, 4000), np.array([0, 0.3, 1])
    taken = crossover(np.random.default_rng(0), np.zeros(shape), np.ones(shape), rates).sum(axis=1)
    assert taken.tolist() == [1, pytest.approx(1200, abs=90), 4000]


def test_f_is_a_redrawn_cauchy_and_cr_a_clipped_normal():
    rng, shade = np.random.default_rng(0), Shade(1)
    shade.scales[:, 0], shade.rates[:, 0] = (0.1, 0.7), (0.95, 0.3)
    for strategy in (0, 1):
        scale, rate = shade.draw(rng, np.full(20_000, strategy))
        cauchy = shade.scales[strategy, 0] + 0.1 * rng.standard_cauchy(20_000)
        assert stats.ks_2samp(scale, cauchy[cauchy > 0].clip(max=1)).pvalue > 0.001
        normal = rng.normal(shade.rates[strategy, 0], 0.1, 20_000).clip(0, 1)
        assert stats.ks_2samp(rate, normal).pvalue > 0.001


def test_f_and_cr_come_from_the_same_slot():
    shade = Shade(2)
    shade.scales[0] = shade.rates[0] = 0.1, 0.9
    scale, rate = shade.draw(np.random.default_rng(0), np.zeros(2000, int))
    assert np.mean((scale > 0.5) == (rate > 0.5)) > 0.85


def test_selection_and_memories_on_a_worked_example():
    search = started(size=5, elements=1, memory_slots=2)
    search.members[:], search.values[:] = 0, 10
    scale, rate = np.array([0.2, 0.6, 0.9, 0.9, 0.9]), np.array([0.1, 0.5, 0.9, 0.9, 0.9])
    trials = Trials(np.ones((5, 1)), np.array([0, 0, 0, 1, 1]), scale, rate)
    search.select(trials, np.array([11.0, 13, 10, 10, 9]))

    assert search.members.ravel().tolist() == [1, 1, 1, 1, 0]  # ties replace their parents
    assert search.values.tolist() == [11, 13, 10, 10, 10]
    lehmer = (1 * 0.2**2 + 3 * 0.6**2) / (1 * 0.2 + 3 * 0.6)
    np.testing.assert_allclose(search.mutation.shade.scales, [[lehmer, 0.5], [0.5, 0.5]])
    np.testing.assert_allclose(
        search.mutation.shade.rates, [[(0.1 + 3 * 0.5) / 4, 0.5], [0.5, 0.5]]
    )
    assert search.mutation.shade.next_slot.tolist() == [1, 0]  # a tie is no success
    assert (search.mutation.choice.gains.tolist(), search.mutation.choice.trials.tolist()) == (
        [4, 0],
        [3, 2],
    )

    search.select(trials, search.values + np.array([0, 0, 1, 1, 0]))
    np.testing.assert_allclose(search.mutation.shade.scales, [[lehmer, 0.9], [0.9, 0.5]])
    assert search.mutation.shade.next_slot.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("gains", "trials", "expected"),
    [
        ((4, 3), (8, 2), 0.2),  # more gain in all, but less for each evaluation
        ((3, 4), (2, 8), 0.8),
        ((1, 1), (5, 5), 0.8),
        ((0, 0), (5, 5), 0.8),
        ((0, 1), (0, 10), 0.2),
        ((1, 0), (10, 0), 0.8),
    ],
)
def test_lambda_rule(gains, trials, expected):
    choice, seen = StrategyChoice(window=3), []
    for window in ((0, 1e6), (1, 1)), (gains, trials):  # the first must be forgotten
        for _ in range(3):
            choice.update(*map(np.array, window))
            seen.append(choice.probability)
    assert seen == [0.5, 0.5, 0.2, 0.2, 0.2, expected]
    share = np.mean(choice.draw(np.random.default_rng(0), 10_000) == 0)
    assert share == pytest.approx(expected, abs=0.02)


def test_a_migrant_is_no_success():
    search = started()
    worst = search.values.argmin()
    assert search.admit(np.ones((2, 30)), np.array([99.0, -99.0])) == 1
    assert (search.values[worst], search.members[worst, 0]) == (99, 1)
    assert search.adaptation() == (0.5, 0.5, 0.5)
    assert not search.mutation.choice.gains.any()
