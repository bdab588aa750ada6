"""Large surfaces: forms whose cost is linear in N, estimated reports, and spherical wavefronts."""

import tracemalloc

import numpy as np
import pytest
from scipy.constants import speed_of_light

from island_ris import ChannelStatistics, SumThroughput, generate_statistics, solve
from island_ris.channel import directions
from island_ris.channel.layout import PlanarLayout
from island_ris.links.choice import link_of
from island_ris.links.maximum_ratio import surfaces
from island_ris.links.maximum_ratio.estimate import estimate
from island_ris.links.sampled import fading
from island_ris.objective.form import Accuracy
from island_ris.objective.system import System
from island_ris.precision import DOUBLE
from tests import general
from tests.gradients import assert_gradient, assert_pullback

WALLS = [{"position": [0, -15], "facing_deg": 0}, {"position": [15, 0], "facing_deg": 90}]
CAMPUS = {"aps": 3, "users": 4, "pilot_length": 2, "antennas": 2, "surfaces": WALLS}
STREET = {"paths": "preset:street", "nodes": "preset:street", "users": 3, "pilot_length": 2}
SYSTEMS = {
    "lsfd": {"decoding": "lsfd"},
    "downlink": {"link": "downlink"},
    "active": {"surface_type": "active"},
    "active downlink": {"surface_type": "active", "link": "downlink"},
    "star": {"surface_type": "star", "decoding": "lsfd"},
}
pytestmark = pytest.mark.filterwarnings("ignore:.*near field")


def campus(elements=30, **changes):
    strong = {"rician_factor_db": 3, "two_sided": True, "emi_dbm": -100}
    return generate_statistics("campus", 4, elements=elements, **CAMPUS | strong | changes)


def street(elements, **changes):
    return generate_statistics("traced", 2, elements=elements, **STREET | changes)


def densely(stats):
    """The same channels with their elements shuffled, so that no planar kernel can serve."""
    order = np.random.default_rng(0).permutation(stats.elements)
    arrays = stats.variables()
    for name in arrays.keys() & {"ap_correlation", "user_correlation", "surface_noise"}:
        arrays[name] = arrays[name][..., order, :][..., order]
    shuffled = {name: arrays[name][..., order] for name in ("ap_los", "user_los")}
    order = (order + stats.elements * np.arange(stats.surfaces)[:, None]).ravel()
    return ChannelStatistics(**arrays | shuffled), order


def some_settings(link):
    return link.hardware.space(0).random(1, np.random.default_rng(1))


@pytest.fixture
def small_is_large(monkeypatch):
    """Treat 30 elements as thousands."""
    monkeypatch.setattr(surfaces, "EXACT_UP_TO", 20)
    monkeypatch.setattr(surfaces, "_WIDE_SPREAD", 0)
    monkeypatch.setattr("island_ris.links.maximum_ratio.estimate._ELEMENTS_PER_PROBE", 0.01)


@pytest.mark.parametrize("shape", [(1, 17), (18, 3), (17, 20)])
def test_ffts_multiply_and_correlate_as_the_matrices_do(shape):
    layout, rng = PlanarLayout(*shape), np.random.default_rng(0)
    x = rng.normal(size=(2, layout.elements, 2)) @ [1, 1j]
    entries = layout.autocorrelate(x)[0]
    matrices = layout.expand(entries)
    products = layout.transform_back(layout.spectrum(entries) * layout.transform(x))
    np.testing.assert_allclose(products, (matrices @ x[..., None])[..., 0], atol=1e-8)
    np.testing.assert_allclose(entries, layout._autocorrelate_by_products(x)[0], atol=1e-9)
    assert_pullback(layout.autocorrelate, x)


@pytest.mark.parametrize("system", SYSTEMS)
def test_curved_rays_give_the_values_and_gradients_of_dense_matrices(system):
    stats = campus(wavefront="spherical", carrier_ghz=0.5)
    dense, order = densely(stats)
    ours, theirs = (link_of(each, System(**SYSTEMS[system])) for each in (stats, dense))
    assert all(each.curved for each in ours.network.reflectors)
    settings = some_settings(ours)
    v = ours.hardware.coefficients(settings)[0]
    exact = ours.at(Accuracy.EXACT)
    truth = theirs.at(Accuracy.EXACT).form.sinrs(v[..., order], None).values
    np.testing.assert_allclose(exact.form.sinrs(v, None).values, truth, 1e-9)
    assert_gradient(exact.values, settings[0], exact.differential(settings).slopes[0].imag, 1e-4)


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
@pytest.mark.parametrize("system", ["lsfd", "active downlink", "star"])
def test_each_linear_form_has_its_own_gradient(system, wavefront):
    link = link_of(campus(wavefront=wavefront, carrier_ghz=0.5), System(**SYSTEMS[system]))
    build, settings = link.surfaces, some_settings(link)
    for terms in build.of_rays(DOUBLE, rough=True), build.of_rays(DOUBLE), build.probed(range(2)):
        f = link.throughput(link.form_of(terms, real=False))
        assert_gradient(f.values, settings[0], f.differential(settings).slopes[0].imag, 1e-4)


@pytest.mark.usefixtures("small_is_large")
@pytest.mark.parametrize("lacking", [None, "ap_los", "user_los"])
@pytest.mark.parametrize("system", SYSTEMS)
def test_an_estimate_lies_within_its_standard_error(system, lacking):
    stats = ChannelStatistics(**campus().variables() | ({lacking: None} if lacking else {}))
    link = link_of(stats, System(**SYSTEMS[system]))
    settings = some_settings(link)
    found = estimate(link, link.design(settings[0]).coefficients, None, 5e-3, 12)
    assert found.errors.any()
    assert (found.errors <= 6e-3 * found.values).all()
    off = abs(found.values - link.at(Accuracy.EXACT).sinr(settings)[0])
    assert (off <= 5 * found.errors + 1e-4 * found.values).all()


@pytest.mark.parametrize(("elements", "within"), [(1024, 1e-6), (1089, 1e-4)])
def test_a_large_surface_is_reported_as_promised(elements, within):
    stats = generate_statistics("campus", elements=elements, **CAMPUS | {"surfaces": WALLS[:1]})
    found = solve(stats, "lbfgs", generations=10, decoding="lsfd")
    exact = SumThroughput(stats, decoding="lsfd").user_throughput(found.phases)
    np.testing.assert_allclose(found.user_throughput, exact, within)
    assert found.user_throughput_error.all() == (elements > 1024)
    assert (found.user_throughput_error < within / 4 * exact).all()


@pytest.mark.usefixtures("small_is_large")
def test_probes_that_would_be_too_many_give_way_to_the_exact_form():
    stats = generate_statistics(aps=4, users=3, pilot_length=2, elements=25, ris_gain_db=130)
    found = solve(stats, "random")
    assert not found.user_throughput_error.any()
    np.testing.assert_allclose(found.sinr, general.sinr(stats.variables(), found.phases), 1e-9)


@pytest.mark.usefixtures("small_is_large")
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_search_on_rays_reaches_the_peak_and_reports_it_rightly(link):
    stats, system = campus(rician_factor_db=13), {"link": link, "power": "optimised"}
    assert link_of(stats, System(**system), 1e-3).choice.rays
    found = solve(stats, generations=40, **system)
    exact = solve(stats, generations=40, tolerance=0, **system)
    assert found.objective > 0.99 * exact.objective
    assert not exact.user_throughput_error.any()
    f = SumThroughput(stats, 1e-3, **system)
    np.testing.assert_allclose(found.sinr, f.sinr(found.phases, found.powers), 1e-4)
    assert f(found.phases, found.powers) == pytest.approx(found.objective, 1e-3)
    assert not f.user_throughput_error(found.phases, found.powers).any()


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
def test_a_traced_site_is_exact_in_the_directions_of_its_waves(wavefront):
    stats = street(196, wavefront=wavefront, use_surfaces=[1], antennas=2)
    phases = np.random.default_rng(0).uniform(-3, 3, 196)
    assert link_of(stats).surfaces.spaces[0].few
    truth = general.sinr(stats.variables(), phases, None, "lsfd")
    np.testing.assert_allclose(SumThroughput(stats, decoding="lsfd").sinr(phases), truth, 1e-9)


def test_leading_directions_account_for_the_power_that_they_miss(monkeypatch):
    monkeypatch.setattr(directions, "EXACT_UP_TO", 20)
    monkeypatch.setattr(directions, "_MOST_DIRECTIONS", 24)
    side = generate_statistics(aps=2, users=2, pilot_length=2).ap_side
    energies, vectors = directions.decompose(side.layout, side.shapes[0], None, 100)
    values = np.linalg.eigvalsh(side.layout.expand(side.shapes[0]))[::-1]
    np.testing.assert_allclose(energies[:10], values[:10], 1e-3)
    assert energies.sum() == pytest.approx(100)
    found = directions.Side(side.layout, energies, vectors)
    assert found.reaches(0.01)
    assert not found.reaches(1e-9)
    assert found.count(1e-9, of_each_element=True) == 24


def test_a_traced_sites_fading_is_the_same_from_columns_as_from_whole_matrices(monkeypatch):
    side = street(100).user_side
    whole = fading._thin_roots(side)
    monkeypatch.setattr(fading, "_BY_COLUMNS_FROM", 0)
    np.testing.assert_allclose(fading._thin_roots(side), whole, atol=1e-5)


@pytest.mark.parametrize(
    ("stats", "system"),
    [
        (lambda: street(2304, use_surfaces=[0]), {"surface_type": "active"}),
        (lambda: street(2304, use_surfaces=[0]), {"processing": "local-mmse", "draws": 100}),
        (lambda: campus(2304, surfaces=WALLS[:1], two_sided=False, wavefront="spherical"), {}),
    ],
)
def test_no_matrix_of_all_elements_is_formed(stats, system):
    tracemalloc.start()
    solve(stats(), "lbfgs", generations=1, lbfgs_starts=1, **system)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * 2304**2


def test_a_spherical_line_of_sight_has_the_phase_of_each_true_distance():
    user, ap, centre = np.array([[3, 2, 1.5], [40, -9, 10], [0, 0, 6]])
    places = {"ap_positions": [ap], "user_positions": [user], "aps": 1, "users": 1}
    places |= {"surfaces": [{"position": centre, "facing_deg": 0}], "elements": 96, "columns": 12}
    plane = generate_statistics("campus", **places)
    stats = generate_statistics("campus", wavefront="spherical", **places)
    wavelength, (row, column) = speed_of_light / 3.5e9, np.divmod(np.arange(96), 12)
    elements = centre + wavelength / 2 * np.column_stack([0 * row, column - 5.5, row - 3.5])
    for ray, end in (stats.user_los[0], user), (stats.ap_los[0].conj(), ap):
        turned = ray * np.exp(2j * np.pi * np.linalg.norm(end - elements, axis=1) / wavelength)
        np.testing.assert_allclose(turned, turned[0], 1e-9)
    np.testing.assert_allclose(abs(stats.user_los), abs(plane.user_los))
    np.testing.assert_array_equal(stats.user_correlation, plane.user_correlation)


def test_on_a_site_only_a_path_along_the_line_between_its_nodes_is_curved():
    plane, curved = street(64, users=20), street(64, users=20, wavefront="spherical")
    bent = (abs(plane.user_los - curved.user_los) > 0).any(axis=2)
    assert 0 < bent.sum() < plane.user_los.any(axis=2).sum()
    np.testing.assert_allclose(abs(curved.user_los), abs(plane.user_los))


def test_the_warning_of_the_near_field_names_its_remedy():
    with pytest.warns(UserWarning, match='wavefront = "spherical"'):
        generate_statistics("campus", elements=1024, **CAMPUS)


def test_a_dry_run_works_on_a_miniature(small, monkeypatch):
    sizes = []
    whole = surfaces.Surfaces.surrogate

    def noted(self, *arguments):
        sizes.append(self.spaces[0].reflector.layout.elements)
        return whole(self, *arguments)

    monkeypatch.setattr(surfaces.Surfaces, "surrogate", noted)
    words = ["--dry-run", "--designs=memetic,static", "--set=scenario=campus"]
    hours = [
        float(small(*words, f"--elements={n}").out.split("about ")[1].split()[0])
        for n in (36, 4096)
    ]
    assert set(sizes) == {36}
    assert hours[1] > 0


@pytest.mark.parametrize("hardware", ["passive", "active", "star"])
def test_a_dry_run_counts_the_whole_matrices_that_mmse_holds(small, hardware):
    words = ["--dry-run", "--designs=mse", "--elements=2304", f"--surface-type={hardware}"]
    words += ["--set", "scenario=campus", "aps=2", "users=2", "use_surfaces=[0]", "emi_dbm=-70"]
    mmse, mr = (
        float(small(*words, f"--processing={name}").out.split(" MB of memory")[0].split()[-1])
        for name in ("local-mmse", "mr")
    )
    assert mmse - mr > 2 * 16e-6 * 2304**2
