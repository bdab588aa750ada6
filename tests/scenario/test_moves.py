"""Users who move, surfaces that stand or not, and the drops from which designs learn."""

import numpy as np
import pytest

from island_ris import InputError, generate_statistics
from island_ris.scenario.deployment import deployment, drawn_users
from island_ris.scenario.drops import Drop
from island_ris.scenario.generate import statistics_of
from island_ris.scenario.scenario import Scenario
from island_ris.study.site_tables import with_site
from tests.sites import made_up_site

CAMPUS = {"aps": 3, "users": 4, "elements": 4, "antennas": 2, "pilot_assignment": "cyclic"}
HOPS = ("ap_correlation", "ap_los", "antenna_los", "antenna_correlation")
USERS = ("user_correlation", "user_los")


def site(**settings):
    paths, nodes = made_up_site(users=30, surfaces=4)
    return {"paths": paths, "nodes": nodes, "users": 4, "elements": 4, "antennas": 2} | settings


NETWORKS = {"campus": lambda: CAMPUS, "traced": site}


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize("used", [[3, 1], [2], 0, []], ids=str)
def test_surfaces_keep_the_draws_that_they_have_in_the_whole_list(name, used):
    settings = NETWORKS[name]() | {"user_shift_m": 3}
    whole = generate_statistics(name, 5, 1, **settings)
    with pytest.warns(UserWarning, match="no surface") if used == [] else np.errstate():
        some = generate_statistics(name, 5, 1, **settings, use_surfaces=used)
    assert some.surfaces == np.size(used)
    np.testing.assert_array_equal(some.direct_correlation, whole.direct_correlation)
    for part in (*HOPS, *USERS) if some.surfaces else ():
        np.testing.assert_array_equal(getattr(some, part), getattr(whole, part)[np.squeeze(used)])


@pytest.mark.parametrize(
    ("used", "cause"),
    [([4], "holds 4; expected 0 to 3"), ([1, 1], "only once"), ([-1], "greater than or equal")],
)
def test_surfaces_that_are_not_there_are_refused(used, cause):
    for name, settings in NETWORKS.items():
        with pytest.raises(InputError, match=f"use_surfaces.*{cause}"):
            generate_statistics(name, **settings(), use_surfaces=used)


def test_only_the_surfaces_that_stand_count_toward_the_limit():
    listed = {"surfaces": [{"position": [-500, y], "facing_deg": 0} for y in range(200)]}
    listed |= {"aps": 1, "users": 1, "elements": 400}
    assert generate_statistics("campus", **listed, use_surfaces=[7, 150]).surfaces == 2
    with pytest.raises(InputError, match="80,000 elements"):
        generate_statistics("campus", **listed)


@pytest.mark.parametrize("shift", [0.5, 12, 500])
def test_users_move_so_far_in_any_direction_and_stay_in_their_range(shift):
    before, after = (Scenario(name="campus", users=400, user_shift_m=d) for d in (0, shift))
    old, new = deployment(before, 3, 2), deployment(after, 3, 2)
    np.testing.assert_array_equal(old.aps, new.aps)
    low, high = np.transpose([after.user_x_m, after.user_y_m, (1.5, 1.5)])
    assert ((low <= new.users) & (new.users <= high)).all()
    if shift < 25:
        steps = new.users - old.users
        np.testing.assert_allclose(np.linalg.norm(steps, axis=1), shift)
        assert abs(steps.mean(axis=0)).max() < 0.15 * shift


@pytest.mark.parametrize(("decorrelation", "halving"), [(0, 10), (2, 2)])
def test_shadowing_fades_with_the_move(decorrelation, halving):
    law = {"aps": 300, "users": 20, "antennas": 1, "path_loss_exponent": 0, "wrap_around": False}
    law |= {"shadowing_decorrelation_m": decorrelation, "path_loss_at_1m_db": 150}
    old, new = (
        10 * np.log10(generate_statistics("book", **law, user_shift_m=d).beta).ravel()
        for d in (0, 4)
    )
    assert np.corrcoef(old, new)[0, 1] == pytest.approx(2 ** (-4 / halving), abs=0.04)
    assert new.std() == pytest.approx(4, rel=0.04)


def test_a_small_move_changes_the_channels_a_little_and_the_hops_of_the_aps_not_at_all():
    old, new = (generate_statistics("campus", **CAMPUS, user_shift_m=d) for d in (0, 1e-7))
    for part in HOPS:
        np.testing.assert_array_equal(getattr(new, part), getattr(old, part))
    for part in (*USERS, "direct_correlation"):
        assert (getattr(new, part) != getattr(old, part)).any()
        np.testing.assert_allclose(getattr(new, part), getattr(old, part), rtol=2e-3)


@pytest.mark.parametrize("shift", [0.01, 15, 60])
def test_on_a_site_each_user_takes_the_free_place_at_the_nearest_distance(shift):
    before, after = (Scenario.parse(with_site(site(user_shift_m=d))) for d in (0, shift))
    listed = before.site.nodes["user"].position
    for index in range(5):
        taken, new = (list(drawn_users(s, listed, Drop(1, index))) for s in (before, after))
        for user, place in enumerate(taken):
            free = set(range(30)) - set(taken) | {place}
            taken[user] = min(
                free, key=lambda to: abs(np.linalg.norm(listed[to] - listed[place]) - shift)
            )
        assert new == taken


@pytest.mark.parametrize("name", NETWORKS)
def test_training_drops_have_other_users_amid_the_same_network(name):
    s = Scenario.parse(with_site({"name": name, **NETWORKS[name]()}))
    drops = [Drop(1, 2), Drop(1, 2, 0), Drop(1, 2, 1), Drop(1, 2, 0, 30), Drop(1, 2, 1, 30)]
    real, *others = (statistics_of(s, drop) for drop in drops)
    assert len({each.user_los.tobytes() for each in (real, *others)}) == 5
    for part in HOPS:
        assert all(np.array_equal(getattr(each, part), getattr(real, part)) for each in others)
    np.testing.assert_array_equal(statistics_of(s, Drop(1, 2, 0, 0)).user_los, real.user_los)


def test_robust_drops_fill_a_disc_evenly():
    distances = Drop(1, 0, 3, 5.0).distances(4000, 99)
    assert distances.max() <= 5
    assert (distances < 2.5).mean() == pytest.approx(1 / 4, abs=0.025)
