import numpy as np
import pytest
from scipy import integrate, stats

from island_ris import ChannelStatistics, generate_statistics
from island_ris.channel.layout import DenseLayout, PlanarLayout
from island_ris.links.budget import LinkBudget
from island_ris.scenario import path_loss
from island_ris.scenario.scattering import correlation_shapes
from island_ris.scenario.scenario import Scenario
from tests.support import SMALL, arrays_of, case


def response(azimuth, elevation, rows, columns, spacing):
    row, column = np.divmod(np.arange(rows * columns), columns)
    across = np.multiply.outer(np.cos(elevation) * np.sin(azimuth), column)
    return np.exp(2j * np.pi * spacing * (across + np.multiply.outer(np.sin(elevation), row)))


@pytest.mark.parametrize(("kappa", "spacing"), [(5, 0.25), (300, 0.5), (0.01, 1)])
def test_scattering_equals_direct_integration(kappa, spacing):
    scenario = Scenario(
        elements=12, columns=4, azimuth_concentration=kappa, spacing_wavelengths=spacing
    )
    shape = correlation_shapes(scenario, scenario.layout, np.array([[30.0, -40.0, -12.0]]))
    centre, tilt = np.arctan2(-40, 30), np.arctan2(-12, 50)
    azimuth = np.linspace(-np.pi, np.pi, 600, endpoint=False)
    weights = stats.vonmises.pdf(azimuth, kappa, loc=centre) * 2 * np.pi / 600
    laplace = stats.laplace(tilt, np.radians(8) / np.sqrt(2))

    def integrand(elevation):
        a = response(azimuth, np.full(600, elevation), 3, 4, spacing)
        return laplace.pdf(elevation) * (a.T * weights) @ a.conj()

    truth = integrate.quad_vec(integrand, tilt - 3, tilt + 3, points=[tilt], epsabs=1e-11)[0]
    np.testing.assert_allclose(scenario.layout.expand(shape[0]), truth, atol=1e-9)


def test_users_see_the_response_and_aps_its_conjugate():
    here = {"ap_x_m": (30, 30), "ap_y_m": (40, 40), "user_x_m": (30, 30), "user_y_m": (40, 40)}
    narrow = {"azimuth_concentration": 1e8, "elevation_deviation_deg": 0}
    drawn = generate_statistics(**SMALL | {"elements": 6}, **here, **narrow)
    for matrix, height, turn in (
        (drawn.user_correlation[0], 1.65, np.asarray),
        (drawn.ap_correlation[0], 15, np.conj),
    ):
        a = response(np.arctan2(40, 30), np.arctan2(height - 30, 50), 2, 3, 0.25)
        np.testing.assert_allclose(matrix / matrix[0, 0], turn(np.outer(a, a.conj())), atol=1e-6)


def test_isotropic_and_uncorrelated_matrices():
    row, column = np.divmod(np.arange(25), 5)
    distance = 0.25 * np.hypot(row[:, None] - row, column[:, None] - column)
    for model, truth in ("isotropic", np.sinc(2 * distance)), ("uncorrelated", np.eye(25)):
        for matrix in generate_statistics(**SMALL, correlation=model).ap_correlation:
            np.testing.assert_allclose(matrix / matrix[0, 0], truth, atol=1e-15)


def test_path_loss_has_the_published_values():
    paper, hotspot, one = Scenario(), Scenario(name="hotspot"), np.ones(4)
    assert path_loss.hata_loss_db(paper) == pytest.approx(140.7151, abs=1e-4)
    gains = path_loss.three_slope_db(paper, np.array([1, 20, 100, 1000]), one)
    np.testing.assert_allclose(gains, [-81.1996, -87.2202, -97.7151, -132.7151], atol=1e-3)
    gain = path_loss.line_of_sight_db(hotspot, np.array([100.0]), one[:1])
    np.testing.assert_allclose(gain, -(28 + 44 + 5.5751) + 3 - 1.0491, atol=1e-3)


def test_powers_are_relative_to_the_noise():
    drawn = generate_statistics(**SMALL, uplink_power_mw=10)
    assert (drawn.pilot_snr, drawn.uplink_snr) == pytest.approx((10**11.2, 10**10.2))


def test_the_papers_budget_follows_its_rule():
    budgets = [LinkBudget.of(generate_statistics(realization=i, elements=100)) for i in range(20)]
    assert abs(np.mean([each.cascade_db - each.direct_db for each in budgets])) < 3
    assert np.mean([each.open_share for each in budgets]) == pytest.approx(0.5, abs=0.02)
    assert not any(each.warning for each in budgets)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"ris_gain_db": 0}, "link budgets"), ({"correlation": "uncorrelated"}, "uncorrelated")],
)
def test_phases_that_cannot_matter_are_explained(settings, cause):
    assert cause in LinkBudget.of(generate_statistics(**settings)).warning


def test_cases_share_their_draws():
    base = generate_statistics(**SMALL)
    larger = generate_statistics(**SMALL | {"aps": 9, "users": 6, "elements": 36})
    np.testing.assert_array_equal(larger.beta[:6, :4], base.beta)
    np.testing.assert_array_equal(larger.ap_side.gain[:6], base.ap_side.gain)
    opener = generate_statistics(**SMALL, direct_probability=0.9).beta
    np.testing.assert_array_equal(opener[base.beta > 0], base.beta[base.beta > 0])
    assert (opener > 0).sum() > (base.beta > 0).sum()


def test_seed_and_index_do_not_alias():
    first, second = (generate_statistics("paper", *pair, **SMALL) for pair in ((1, 2), (2, 1)))
    assert not np.isin(first.ap_side.gain, second.ap_side.gain).any()


def test_random_pilots_differ_between_realizations():
    drawn = [
        generate_statistics(realization=i, pilot_assignment="random", **SMALL) for i in range(9)
    ]
    assert len({tuple(each.pilot) for each in drawn}) > 3
    assert set(np.concatenate([each.pilot for each in drawn])) == {0, 1}


@pytest.mark.parametrize(("elements", "columns"), [(12, 4), (12, 3), (12, 2), (7, 7)])
def test_loaded_matrices_reveal_their_array(elements, columns):
    arrays = arrays_of(generate_statistics(**SMALL | {"elements": elements, "columns": columns}))
    loaded = ChannelStatistics(**arrays)
    assert loaded.ap_side.layout == PlanarLayout(elements // columns, columns)
    np.testing.assert_allclose(loaded.ap_correlation, arrays["ap_correlation"], rtol=1e-12)


def test_structure_is_found_only_where_it_is():
    assert ChannelStatistics(**case("unstructured")).ap_side.layout == DenseLayout(7)
    arrays = arrays_of(generate_statistics(**SMALL, correlation="isotropic"))
    assert ChannelStatistics(**arrays).ap_side.shared
    arrays["ap_correlation"][3, 7, 7] *= 1 + 1e-9
    nearly = ChannelStatistics(**arrays).ap_side
    assert (nearly.shared, nearly.layout) == (False, DenseLayout(25))
