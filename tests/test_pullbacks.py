"""Every stage with a pullback, through one check. Senders are on two faces wherever that counts."""

import numpy as np
import pytest

from island_ris import ChannelStatistics
from island_ris.arrays import hermitian_part
from island_ris.channel.layout import DenseLayout, PlanarLayout
from island_ris.estimation.protocol import EstimateGradients
from island_ris.hardware.element import Element, LossyElement
from island_ris.links.choice import link_of
from island_ris.links.downlink.amplitudes import AmplitudeSinrs
from island_ris.links.downlink.shares import pull_split, split
from island_ris.links.maximum_ratio.los import SurfaceLos
from island_ris.links.maximum_ratio.nmse import EstimationQuality
from island_ris.links.maximum_ratio.surfaces import Truncations
from island_ris.links.sampled import central_powers
from island_ris.links.sampled.combiners import COMBINERS, Known
from island_ris.links.sampled.estimates import Covariances, PilotFilters
from island_ris.moments.coupling import Coupling
from island_ris.moments.frozen import FrozenTerms
from island_ris.moments.images import Images, LosTraces
from island_ris.moments.products import Products
from island_ris.moments.restoration import Restoration
from island_ris.moments.subspaces import Projection, Truncation
from island_ris.moments.terms import PathPairs, quadratic
from island_ris.moments.traces import traces_of
from island_ris.objective.form import Accuracy
from island_ris.objective.system import System
from island_ris.objective.utility import Utility
from island_ris.precision import DOUBLE
from tests.gradients import assert_pullback
from tests.networks import any_network, planar_network

NETWORKS = {
    "planar": planar_network,
    "rician": lambda: planar_network(1, 3),
    "rician arrays": lambda: planar_network(2, 3),
    "no structure": lambda: any_network(np.random.default_rng(0), aps=5, elements=20),
}
COARSE = Truncation(0.03, 0.05)
USERS, APS, ELEMENTS = 4, 5, 20


def positive(*shape):
    return np.random.default_rng(shape).uniform(0.2, 1, shape)


def phasors(*shape):
    return positive(*shape) * np.exp(1j * np.random.default_rng([*shape, 1]).uniform(0, 7, shape))


V, POWERS = phasors(2, 2, ELEMENTS), positive(2, USERS)


@pytest.fixture(params=NETWORKS)
def stats(request):
    arrays = NETWORKS[request.param]()
    return ChannelStatistics(**arrays, downlink_snr=arrays["uplink_snr"], behind=[[0, 1, 0, 1]] * 2)


@pytest.fixture
def link(stats):
    return link_of(stats, System(power="optimised", surface_type="star"))


@pytest.mark.parametrize("wrong", [lambda x, d: 2.001 * x.conj() * d, lambda x, d: 2 * x * d])
def test_the_check_finds_a_wrong_pullback(wrong):
    assert_pullback(lambda x: (x * x, lambda d: 2 * x.conj() * d), V)
    with pytest.raises(AssertionError):
        assert_pullback(lambda x: (x * x, lambda d: wrong(x, d)), V)


def test_the_stages_before_a_link(stats):
    def of_slopes(stage):
        return lambda x: (stage(x)[0], lambda d: stage(x)[1](d).imag)

    for stage in (Element(), LossyElement(0.2, 1.6, 1)):
        assert_pullback(of_slopes(stage.reflect), 6 * positive(2, 9))
    hardware = System(surface_type="star", star_mode="coupled").hardware(stats)
    assert_pullback(of_slopes(hardware.coefficients), 6 * positive(2, 80))
    quality = EstimationQuality(hardware)
    assert_pullback(
        lambda x: (quality.values(x), lambda d: d[:, None] * quality.slopes(x)[1].imag),
        6 * positive(2, 80),
    )
    for name in ("uplink", "downlink"):
        powers = link_of(stats, System(link=name)).powers
        assert_pullback(powers.of_angles, positive(2, powers.owners.size))


@pytest.mark.parametrize("objective", ["sum", "proportional", "max-min"])
def test_a_utility(objective):
    utility = Utility.of(ChannelStatistics(**NETWORKS["no structure"]()), objective)

    def stage(sinr):
        values, d_sinr = utility.values_and_gradients(sinr, 10)
        return values, lambda d: d[:, None] * d_sinr

    assert_pullback(stage, POWERS)


def test_the_small_stages():
    def restored(whole, kept):
        return (each := Restoration(whole, kept)).factor, each.pullback

    def paired(grams):
        return pairs(hermitian_part(grams)), pairs.pullback

    def in_logs(function):
        def stage(*logs):
            value, pullback = function(*map(np.exp, logs))
            return np.log(value), pullback

        return stage

    pairs, serving = PathPairs(positive(6, 3), 2), np.ones((APS, USERS), bool)
    for layout in (DenseLayout(ELEMENTS), PlanarLayout(4, 5)):
        assert_pullback(layout.autocorrelate, V[0])
    assert_pullback(restored, positive(3), positive(1, 3)[0])
    assert_pullback(paired, positive(2, 3, 3))
    assert_pullback(in_logs(lambda x: (split(x), lambda d: pull_split(d, split(x)))), POWERS)
    carried, gains = -positive(APS, USERS), POWERS[0]
    assert_pullback(in_logs(lambda c, g: central_powers.by_rule(c, g, serving)), carried, gains)
    assert_pullback(in_logs(central_powers.filled), gains, carried)


def test_the_traces_and_images(link):
    spaces, senders = link.surfaces.spaces[0], link.network.senders
    of = Projection.of(spaces, COARSE)
    directions = spaces.paths.directions(5), spaces.incident.directions(4)

    def pooled(values, powers):
        return senders.pool(values, powers), lambda d: senders.unpool(d, values, powers)

    def hermitian(v):
        images, pullback = Images(of, DOUBLE, real=False, pooled=True)(v)
        return images, lambda d: pullback(hermitian_part(d))

    assert_pullback(pooled, positive(2, USERS, 3), POWERS)
    assert_pullback(senders.seen, phasors(2, 2 * ELEMENTS))
    assert_pullback(traces_of(spaces.reflector), V)
    assert_pullback(link.surfaces.traces(0, 0.01, DOUBLE), V)
    assert_pullback(Coupling(spaces.reflector.layout, *directions, DOUBLE), V)
    assert_pullback(hermitian, V)
    if len(of.los):
        assert_pullback(LosTraces(of, DOUBLE), V)


@pytest.mark.parametrize(("terms", "draw"), [(2, positive), (3, positive), (3, phasors)])
def test_the_products_of_t2(terms, draw):
    senders = link_of(ChannelStatistics(**planar_network())).network.senders

    def products(y, everyone, on_pilot):
        basis = hermitian_part(draw(terms, 3, 3))
        return Products(basis, senders, y, hermitian_part(on_pilot))(hermitian_part(everyone))

    def form(y, grams):
        return quadratic(y, hermitian_part(grams), senders)

    assert_pullback(products, draw(2, USERS, terms), draw(2, 3, 3), draw(2, 2, 3, 3))
    assert_pullback(form, draw(2, USERS, terms), draw(2, 2, terms, terms))


def assert_term(term, v, traces, weights):
    def stage(v, powers, traces, weights):
        moments = term(v, powers, traces)
        value, pullback, _ = moments.coherent(weights)
        local = np.zeros((2, 2, traces.shape[2])) if moments.local is None else moments.local
        return value + np.zeros_like(powers), local, pullback

    assert_pullback(stage, v, POWERS, traces, weights)


def test_the_fourth_moments(link):
    exact = link.surfaces.exact[0]
    traces, to = exact.traces(V)[0], Truncations(COARSE, Truncation(0.1, 0.1))
    weights = (positive if link.network.scalar else phasors)(*traces.shape)
    frozen = FrozenTerms.of(exact.terms, V[:1], traces[:1], link.network.senders)
    for term in (*exact.terms, *link.surfaces.terms(0, to, DOUBLE), frozen):
        assert_term(term, V, traces, weights)


def test_the_moments_of_one_shared_matrix():
    surfaces = link_of(ChannelStatistics(**planar_network(correlation="isotropic"))).surfaces
    (term,) = surfaces.terms(0, Truncations(COARSE, None), DOUBLE)
    traces = surfaces.exact[0].traces(V[:, :1])[0]
    assert_term(term, V[:, :1], traces, positive(*traces.shape))


def test_the_estimates(link):
    network, weights = link.network, positive(2, USERS, APS)
    traces = [each.traces(V)[0] for each in link.surfaces.exact]
    local = [positive(2, 2, traces[0].shape[2]), None]

    def estimated(first, second, powers):
        e = network.estimator(DOUBLE)([first, second])
        others, variance = network.senders.others, e.t1(powers) + e.t3(local)

        def pullback(d_signal, d_variance, d_leakage, d_gains):
            d = EstimateGradients(d_signal, d_variance, d_leakage * others, {0: d_gains})
            d_traces, d_powers = e.pullback(d, powers, weights, local)
            return *d_traces, d_powers

        return e.signal, variance, e.leakage(weights) * others, e.path_gains(0), pullback

    def t6(gains, traces, powers):
        term = SurfaceLos({0: gains}, [traces], powers, network.senders, APS)

        def pullback(d_value):
            d_gains, d_traces = {0: np.zeros_like(gains)}, [np.zeros_like(traces)]
            d_powers = term.pullback(d_value, d_gains, d_traces)
            return d_gains[0], d_traces[0], d_powers

        return term.value, pullback

    assert_pullback(estimated, *traces, POWERS)
    assert_pullback(t6, phasors(2, USERS, 2 * APS), positive(2, USERS, 2 * APS), POWERS)


def test_the_sampled_stages(stats):
    link = link_of(stats, System(processing="local-mmse", surface_type="star"))
    network, v = link.network, phasors(2, 2 * ELEMENTS)
    (block,), delta = link.sample("", 8).batches[0](), Covariances(network)(v)[0]
    channels, serving = block.channels(network.senders.seen(v)[0])[0], positive(APS, USERS) > 0.4

    def filters(delta):
        found = PilotFilters(network, hermitian_part(delta))
        return found.filters, found.errors, lambda *d: hermitian_part(found.pullback(*d))

    def estimates(channels):
        found, pullback = PilotFilters(network, delta)(channels, block.noise)
        return found, lambda d: pullback(d)[0]

    assert_pullback(block.channels, phasors(2 * ELEMENTS, USERS))
    assert_pullback(Covariances(network), v)
    assert_pullback(filters, delta)
    assert_pullback(estimates, channels)
    for combiner in COMBINERS.values():

        def combined(estimates, errors, powers, combiner=combiner):
            found, pullback = combiner(Known(hermitian_part(errors), powers, serving, serving, 1))(
                estimates
            )
            return found, lambda d: (x := pullback(d))._replace(errors=hermitian_part(x.errors))

        assert_pullback(combined, channels, delta, POWERS[0])


@pytest.mark.parametrize("processing", ["mr", "local-mmse", "central-mmse"])
@pytest.mark.parametrize("system", [{}, {"decoding": "lsfd"}, {"link": "downlink"}], ids=str)
def test_a_whole_form(stats, processing, system):
    link = link_of(stats, System(processing=processing, draws=100, surface_type="star", **system))
    form, v = link.form(Accuracy.EXACT), phasors(1, 2, 2 * ELEMENTS)
    if processing != "mr":
        form = link.resampled(1)

    def at_full_power(v):
        sinr, pullback, _ = form.sinrs(v, None)
        return sinr, lambda d: pullback(d)[0]

    assert_pullback(at_full_power, v)
    assert_pullback(lambda *x: form.sinrs(*x)[:2], v, positive(1, *link.powers.shape) / USERS)
    if processing == "mr" and "link" in system:
        assert_pullback(AmplitudeSinrs.of(link, v[0]), positive(USERS, APS))
