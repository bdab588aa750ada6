"""`island-ris trace deepmimo` writes the site that a scenario holds, and tells what it lacks."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT
from tests.trace.tracers import (
    ARRAYS,
    NODES,
    PATHS,
    SENDERS,
    USERS,
    DeepMIMO,
    assert_is_the_site,
    pair,
    unstored,
)

FILES = "site", "nodes.csv", "paths.csv"
ROLES = "--aps", "0:10", "1:-20", "2:30", "--surfaces", "3:0", "4:-5"
TRACE = "trace", "deepmimo", *FILES, *ROLES
SITE = PATHS.assign(  # a surface's index is its number among the transmitters
    source=PATHS.source + 3 * (PATHS.link == "surface-ap"),
    target=PATHS.target + 3 * (PATHS.link == "user-surface"),
)


@pytest.fixture(autouse=True)
def scenario(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "deepmimo", fake := DeepMIMO())
    return fake


def test_both_tables_hold_the_site(cli):
    printed = cli(*TRACE)
    assert_is_the_site("paths.csv", SITE, 1e-3)
    nodes = pd.read_csv("nodes.csv")
    np.testing.assert_allclose(nodes.iloc[:, 2:5], np.vstack([SENDERS, USERS]))
    assert nodes.facing_deg.tolist()[:5] == [10, -20, 30, 0, -5]
    assert sorted(nodes.kind) == sorted(NODES.kind)
    assert "100% of the scenario" in printed.err
    assert "warning" not in printed.err
    assert "TXRX" not in printed.out


def test_keep_takes_the_strongest_and_every_thins_the_users(cli):
    cli(*TRACE, "--keep=1", "--every=5")
    site = SITE[(SITE.link == "surface-ap") | (SITE.source == 0)]
    strongest = site.groupby(["link", "source", "target"]).gain.idxmax()
    assert_is_the_site("paths.csv", site.loc[strongest])


def test_a_link_is_taken_in_the_direction_that_lost_less(cli, scenario):
    for number in 0, 1:
        scenario.among[number].power[:, 2:] = np.nan
    for number in 3, 4:
        scenario.among[number].power[2, 2:] = np.nan
    cli(*TRACE)
    assert_is_the_site("paths.csv", SITE)


def test_the_sionna_converters_misfiled_pair_keeps_the_numbers_and_is_told(cli, scenario):
    scenario.among = [pair(4, SENDERS), *map(unstored, range(1, 5))]
    scenario.among[0].txrx["tx_idx"] = 0
    assert "3 of the 6 surface-ap links have no path" in cli(*TRACE).err
    assert_is_the_site("paths.csv", SITE[(SITE.link != "surface-ap") | (SITE.source == 4)])


def test_surfaces_that_reach_no_ap_are_refused(cli, scenario):
    scenario.among = []
    assert "no path from any surface to an AP" in cli(*TRACE, expect=2).err
    assert list(Path().iterdir()) == []


def test_a_transmitter_without_files_keeps_its_number(cli, refused, scenario):
    scenario.among, scenario.to_users[0] = [], unstored(0)
    assert "no paths of transmitter 0" in refused(*TRACE)
    cli("trace", "deepmimo", *FILES, "--aps=1:0")
    assert_is_the_site("paths.csv", SITE[(SITE.link == "user-ap") & (SITE.target == 1)])


def test_a_scenario_that_lacks_one_file_is_refused(refused, scenario):
    scenario.to_users[1].aoa_el = None
    assert "lacks some of its files of aoa_el" in refused(*TRACE)


@pytest.mark.parametrize("flags", [[], ["--angle=elevation"]])
@pytest.mark.parametrize("inward", [True, False])
def test_elevations_are_read_whichever_way_arrivals_point(cli, scenario, inward, flags):
    for each in *scenario.among, *scenario.to_users:
        each.aod_el, each.aoa_el = 90 - each.aod_el, 90 - each.aoa_el
        if inward:
            each.aoa_az, each.aoa_el = each.aoa_az % 360 - 180, -each.aoa_el
    cli(*TRACE, *flags)
    assert_is_the_site("paths.csv", SITE)


@pytest.mark.parametrize(
    ("paths", "links", "told"), [(25, 1, True), (24, 2, False), (60, 2, True), (60, 1, False)]
)
def test_links_that_a_converter_cut_are_told(cli, scenario, paths, links, told):
    scenario.to_users[0] = full = pair(0, USERS, paths)
    for name in ARRAYS:
        getattr(full, name)[:links] = getattr(full, name)[:links, :1]
    assert (f"{links} of the 31 links have {paths} paths" in cli(*TRACE).err) == told


class _Trap:
    def __reduce__(self):
        return open, ("sprung", "w")


def test_a_pickle_is_refused_and_not_run(refused):
    np.savez("power.npz", power=np.array([_Trap()]))
    assert "it holds a pickle" in refused("trace", "deepmimo", "power.npz", *FILES[1:], *ROLES)
    assert not Path("sprung").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("other n.csv p.csv --aps 0:0", "fetch it first with deepmimo.download('other')"),
        ("site n.csv p.csv", "say which transmitters are APs"),
        ("site n.csv p.csv --aps 5:0", "expected 0 to 4"),
        ("site n.csv p.csv --aps 0", "such as 0:90"),
        ("site n.csv p.csv --aps 0:0 --surfaces 0:9", "transmitter 0 is named twice"),
        ("site old.csv p.csv --aps 0:0", "old.csv: already exists"),
        ("site n.csv p.csv --aps 0:0 --ghz 28", "--ghz is a flag of `trace sionna` only"),
    ],
)
def test_bad_input_is_refused(refused, words, cause):
    Path("old.csv").write_text("old")
    assert cause in refused("trace", "deepmimo", *words.split())


def test_the_script_takes_its_released_arguments(monkeypatch):
    Path("paths.csv").write_text("old")
    monkeypatch.setattr(sys, "argv", ["script", *ROLES, "--angle", "zenith", *FILES, "--every=1"])
    with pytest.raises(SystemExit, match=r"^0$"):
        runpy.run_path(str(ROOT / "examples/export_deepmimo.py"), run_name="__main__")
    assert_is_the_site("paths.csv", SITE)
