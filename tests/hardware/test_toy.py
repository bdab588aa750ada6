"""Links, searches and files know hardware only by its protocol."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pytest

from island_ris import ChannelStatistics, SumThroughput, generate_statistics, load_results, solve
from island_ris.channel.senders import NO_PILOT, Senders
from island_ris.hardware.passive import Passive
from island_ris.islands.signals import StopRequest
from island_ris.objective.system import System
from island_ris.search.memetic import Memetic
from island_ris.study.designs import SEARCHES
from tests import general
from tests.hardware import toy
from tests.networks import any_network, planar_network
from tests.support import DATA, ROOT, assert_same_results, crossed

TINY = {"aps": 3, "users": 2, "elements": 18, "columns": 6, "pilot_length": 1}
CLOSED = [{}, {"decoding": "lsfd"}, {"link": "downlink"}]
SAMPLED = [
    {"link": link, "processing": processing, "draws": 100}
    for link in ("uplink", "downlink")
    for processing in ("local-mmse", "central-mmse")
]
NETWORKS = {
    "planar": planar_network,
    "rician arrays": lambda: planar_network(2, 3),
    "one matrix": lambda: planar_network(correlation="isotropic"),
    "uncorrelated": lambda: planar_network(correlation="uncorrelated"),
    "no structure": lambda: any_network(np.random.default_rng(0)),
}


@pytest.fixture
def seesaw(monkeypatch):
    toy.install(monkeypatch)


def folded_in(arrays, settings):
    """Return the network that gives the same channels at v = 1: each Z_i becomes its image."""
    s, (phases, tilts) = general.complete(arrays), settings.reshape(2, 2, 1, -1)
    behind = np.arange(len(s.pilot))[:, None] % 2
    v = np.exp(1j * phases) * np.where(behind, 1j * np.sin(tilts), np.cos(tilts))
    images = {"user_correlation": general.outer(v) * s.user_correlation}
    return arrays | images | ({"user_los": v * s.user_los} if "user_los" in arrays else {})


@pytest.mark.parametrize("system", CLOSED, ids=str)
@pytest.mark.parametrize("name", NETWORKS)
def test_two_faces_give_the_sinrs_of_their_images(name, system, monkeypatch):
    arrays = NETWORKS[name]() | {"downlink_snr": 1e11}
    stats, rng = ChannelStatistics(**arrays), np.random.default_rng(0)
    settings, ones = rng.uniform(-3, 3, 4 * stats.elements), np.zeros(2 * stats.elements)
    images = folded_in(arrays, settings)
    if "link" in system:
        truth = SumThroughput(ChannelStatistics(**images), **system).sinr(ones)
    else:
        truth = general.sinr(images, ones, **system)
    toy.install(monkeypatch)
    exact, fast = (SumThroughput(stats, tolerance, **system) for tolerance in (0, 1e-2))
    np.testing.assert_allclose(exact.sinr(settings), truth, rtol=1e-9)
    assert fast(settings) == pytest.approx(exact(settings), rel=1e-2)


@pytest.mark.parametrize("system", SAMPLED, ids=str)
def test_two_faces_are_sampled_as_their_images_are(system, monkeypatch):
    arrays, system = NETWORKS["no structure"]() | {"downlink_snr": 7}, system | {"draws": 3000}
    settings = np.random.default_rng(0).uniform(-3, 3, 12)
    plain = SumThroughput(ChannelStatistics(**folded_in(arrays, settings)), **system)
    truth, error = plain.user_throughput(np.zeros(6)), plain.user_throughput_error(np.zeros(6))
    toy.install(monkeypatch)
    found = SumThroughput(ChannelStatistics(**arrays), **system).user_throughput(settings)
    assert (abs(found - truth) < 5 * error).all()


@pytest.mark.usefixtures("seesaw")
@crossed(5, design=SEARCHES, system=CLOSED + SAMPLED)
def test_every_search_runs_on_every_link(design, system):
    bits = ([*SEARCHES].index(design) + (CLOSED + SAMPLED).index(system) // 2) % 3
    stats = generate_statistics("hotspot", **TINY)
    system = system | {"phase_bits": bits, "power": "full" if bits == 2 else "optimised"}
    found, equal = (solve(stats, name, generations=4, **system) for name in (design, "mse"))
    assert found.phases.shape == (18,)
    assert found.evaluations > 0
    if bits:
        np.testing.assert_allclose(np.sin(found.phases * 2 ** (bits - 1)), 0, atol=1e-12)
    if design not in ("nmse", "memetic-mr") and "draws" not in system:
        assert found.objective >= equal.objective * (1 - 1e-9)
    assert found.objective > 0


@pytest.mark.usefixtures("seesaw")
@pytest.mark.parametrize("bits", [0, 1])
def test_a_search_tilts_toward_the_only_user_who_counts(bits):
    stats = generate_statistics("hotspot", **TINY, weights=[0, 1], direct_probability=0)
    found = solve(stats, generations=60, phase_bits=bits)
    assert found.sinr[0] < 1e-3 * found.sinr[1]


@pytest.mark.usefixtures("seesaw")
def test_a_stopped_study_resumes_and_its_file_holds_the_whole_design(cli, monkeypatch):
    words = [f"--set={name}={value}" for name, value in TINY.items()]
    words += ["--set=scenario=hotspot", "--designs=no-ris,random,mse,memetic", "--generations=12"]
    words += ["--realizations=2", "--islands=2", "--power=optimised", "--no-plot"]
    cli("run", *words, "--output=whole.nc")
    with monkeypatch.context() as patch:
        steps, step = [], Memetic.step
        patch.setattr(Memetic, "step", lambda self: steps.append(step(self)))
        patch.setattr(StopRequest, "__call__", lambda _: len(steps) > 34)
        cli("run", *words, expect=75)
    assert list(Path("results.nc.checkpoints").iterdir())
    cli("run", *words, "--resume")
    assert_same_results("results.nc", "whole.nc")

    cli("merge", "results.nc", "--output=merged.nc")
    row = load_results("merged.nc").sel(realization=1)
    assert row.tilts.sel(design="no-ris").isnull().all()
    f = SumThroughput(generate_statistics("hotspot", realization=1, **TINY))
    for design in (row.sel(design=name) for name in ("random", "mse", "memetic")):
        found = f.user_throughput(np.r_[design.phases, design.tilts], design.powers.values)
        np.testing.assert_allclose(found, design.user_throughput, rtol=1e-9)


@pytest.mark.usefixtures("seesaw")
def test_a_file_of_other_hardware_lacks_the_variable():
    assert "tilts" not in load_results(DATA / "formats/results-3.nc")


def test_the_toy_is_short_and_the_package_does_not_name_it():
    assert len(Path(toy.__file__).read_text().splitlines()) < 100
    source = "".join(path.read_text() for path in (ROOT / "island_ris").rglob("*.py"))
    assert "seesaw" not in source.lower()
    assert '"tilts"' not in source


class WithOthers(Passive):
    """The third row sends data but no pilot, and the fourth a pilot but no data."""

    @cached_property
    def senders(self):
        return Senders.of([0, 1, NO_PILOT, 0], np.ones((1, 2, 4)), np.array([1, 1, 0.4, 0]))


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("decoding", ["equal", "lsfd"])
def test_a_sender_may_lack_a_pilot_or_data(antennas, decoding, monkeypatch):
    arrays = planar_network(antennas, 3, pilot_length=3) | {"pilot": np.array([0, 1, 2, 0])}
    phases = np.arange(40.0)
    truth = general.sinr(arrays, phases, np.array([1, 1, 0.4, 0]), decoding) * [1, 1, 0, 0]
    monkeypatch.setattr(System, "hardware", lambda self, stats: WithOthers(stats, self.element))
    stats = ChannelStatistics(**arrays)
    np.testing.assert_allclose(SumThroughput(stats, decoding=decoding).sinr(phases), truth, 1e-9)
    fast = SumThroughput(stats, 1e-3, decoding=decoding)(phases)
    assert fast == pytest.approx(stats.data_bandwidth_mhz * np.log2(1 + truth).sum(), rel=1e-3)
    sampled = SumThroughput(stats, decoding=decoding, processing="local-mmse", draws=100)
    assert (sampled.sinr(phases) > 0).tolist() == [True, True, False, False]
