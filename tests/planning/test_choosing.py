"""The races, on made-up objectives whose best subset is known."""

import itertools

import numpy as np
import pytest

from island_ris.planning.choosing import Chooser, trials_of_a_race


def chosen_by(objective, candidates, count, drops=64):
    """Return the choice, and the number of distinct trials that it took."""
    trials = set()

    def judge(subsets, drops):
        trials.update(itertools.product(subsets, range(drops)))
        return np.array([objective(each)[:drops] for each in subsets])

    return Chooser(judge, drops, lambda *_: None).choose(range(candidates), count), len(trials)


def streets(seed, candidates):
    """Each drop has six users, each of whom gains from the best surface in sight."""
    rng = np.random.default_rng(seed)
    gains = rng.random((candidates, 30)) * (rng.random((candidates, 30)) < 0.25)
    users = rng.integers(30, size=(64, 6))
    return lambda subset: gains[list(subset)].max(axis=0)[users].sum(axis=1)


def test_races_come_near_the_best_of_all_subsets_at_a_fifth_of_their_trials():
    shares = []
    for seed in range(20):
        objective = streets(seed, 12)
        choice, trials = chosen_by(objective, 12, 3)
        best = max(objective(each).mean() for each in itertools.combinations(range(12), 3))
        shares.append(objective(choice.order).mean() / best)
        assert trials < 220 * 64 / 5
        assert len({tuple(sorted(choice.order)), *choice.runners_up}) == 4
    assert np.mean(shares) > 0.99
    assert min(shares) > 0.98


def test_a_swap_mends_a_greedy_start():
    seen = [{1, 2, 3, 4}, {0, 1, 2}, {3, 4, 5}, set()]
    choice, _ = chosen_by(lambda s: np.full(64, len(set().union(*(seen[n] for n in s)))), 4, 2)
    assert choice.order == [1, 2]


def test_trials_grow_with_the_candidates_and_no_faster():
    few, many = (np.mean([chosen_by(streets(s, n), n, 3)[1] for s in range(4)]) for n in (12, 120))
    assert many < 13 * few
    assert many < 8 * trials_of_a_race(120, 64)


@pytest.mark.parametrize(("candidates", "count", "drops"), [(1, 1, 64), (3, 3, 9), (5, 2, 1)])
def test_ties_and_small_cases_end(candidates, count, drops):
    choice, _ = chosen_by(lambda subset: np.zeros(64), candidates, count, drops)
    assert choice.order == list(range(count))
