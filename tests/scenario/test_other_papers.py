"""The log-distance law of a hop, and shadowing that belongs to the nodes."""

import numpy as np
import pytest

from island_ris import generate_statistics

pytestmark = pytest.mark.filterwarnings("ignore:.*(free space|near field)")
APS, USERS = [[200, 0, 10], [200, 100, 10]], [[20, 0, 10], [20, 50, 10]]
PLACES = {"ap_positions": APS, "user_positions": USERS, "direct_probability": 1, "elements": 1}
PLACES |= {"surfaces": [{"position": [0, 0, 10], "facing_deg": 0}], "ris_gain_db": 0}
LAWS = {"direct_path_loss": "log-distance", "ris_path_loss": "log-distance"}


def decibels(stats):
    """Return the gains of the four direct links, of the APs' hops and of the users'."""
    return 10 * np.log10([*stats.beta.ravel(), *stats.ap_side.gain, *stats.user_side.gain])


def shadowing(count, **settings):
    plain = decibels(generate_statistics(**PLACES | LAWS, shadowing_db=0))
    drops = (generate_statistics(realization=r, **PLACES | LAWS | settings) for r in range(count))
    return (np.array(list(map(decibels, drops))) - plain) / 8


@pytest.mark.parametrize(
    ("law", "at_1m", "exponent"),
    [({}, 30, 2.2), ({"ris_path_loss_at_1m_db": 40, "ris_path_loss_exponent": 2.8}, 40, 2.8)],
)
def test_a_hop_follows_its_own_slope_with_no_aperture(law, at_1m, exponent):
    stats = generate_statistics(**PLACES | LAWS | law, shadowing_db=0, spacing_wavelengths=0.4)
    distances = np.linalg.norm(np.array(APS + USERS)[:, :2], axis=1)
    np.testing.assert_allclose(decibels(stats)[4:], -at_1m - 10 * exponent * np.log10(distances))


def test_links_share_the_shadowing_of_their_nodes():
    z = shadowing(500, shadowing_model="nodes", shadowing_decorrelation_m=100)
    np.testing.assert_allclose(z[:, 0] + z[:, 3], z[:, 1] + z[:, 2], atol=1e-9)
    np.testing.assert_allclose(z[:, 4] - z[:, 5], z[:, 0] - z[:, 2], atol=1e-9)
    np.testing.assert_allclose(z[:, 6] - z[:, 7], z[:, 0] - z[:, 1], atol=1e-9)
    aps, users = 2**-1.0, 2**-0.5  # 100 m and 50 m apart
    of_first = np.array([2, 1 + users, aps + 1, aps + users, 1, aps, 1, users]) / 2
    np.testing.assert_allclose(z.T @ z[:, 0] / len(z), of_first, atol=0.2)  # 3.5 standard errors


def test_a_move_keeps_the_parts_of_aps_and_surfaces():
    before, after = (
        decibels(generate_statistics(**PLACES | LAWS, shadowing_model="nodes", user_shift_m=d))
        for d in (0, 5)
    )
    np.testing.assert_array_equal(before[4:6], after[4:6])
    assert (before[6:] != after[6:]).all()


def test_the_law_of_a_hop_is_idle_under_another():
    with pytest.warns(UserWarning, match="ris_path_loss is three-slope"):
        generate_statistics(aps=2, elements=4, ris_path_loss_exponent=2)
