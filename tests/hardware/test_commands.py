"""Each kind of hardware on its way through a study, its files and its reports."""

import json
from pathlib import Path

import numpy as np
import pytest

from island_ris import load_results, save_statistics
from tests.hardware.networks import KINDS, WINDOW, noisy_statistics
from tests.support import DATA, crossed

STUDY = ["--set=scenario=hotspot", *(f"--set={name}={value}" for name, value in WINDOW.items())]
STUDY += ["--realizations=2", "--generations=6", "--no-plot"]


def flags(settings):
    return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]


@crossed(3, kind=KINDS, suffix=[".mat", ".npy", ".csv"], link=["uplink", "downlink"])
def test_a_design_is_judged_again_from_its_result_and_from_its_export(cli, kind, suffix, link):
    settings = flags(KINDS[kind] | {"link": link, "phase_error_deg": 10, "group_size": "1,2"})
    cli(*STUDY, "--set=emi_dbm=-60", *settings, "--power=optimised", "--designs=no-ris,memetic")
    stored = load_results("results.nc").sel(realization=0, design="memetic")
    cli("scenario", *STUDY[:-3], "--set=emi_dbm=-60", "--output=drop.npz")
    cli("phases", "results.nc", "--realization=0", f"--output=design{suffix}")
    exported = [f"--phases=design{suffix}", f"--powers=design{suffix}", *settings]
    for words in ["--phases=results.nc", "--realization=0"], exported:
        printed = cli("evaluate", "drop.npz", *words, "--json")
        assert "warning" not in printed.err
        found = json.loads(printed.out)
        for name in found.keys() & {"user_throughput", "power_w", "energy_efficiency", "gains"}:
            np.testing.assert_allclose(found[name], stored[name], 1e-6, 1e-12)


@pytest.mark.parametrize("kind", ["active", "coupled", "switching"])
def test_a_study_takes_gains_and_splits_from_files_and_resumes(cli, kind):
    cli(*STUDY, *flags(KINDS[kind]), "--designs=ide", "--output=first.nc")
    first = load_results("first.nc").sel(design="ide")
    names = [n for n in ("phases", "gains", "splits", "transmission_phases") if n in first]
    np.savez("mine.npz", **{name: first[name].values for name in names})
    headings = [f"{name[:-1]}_{n}" for name in names for n in range(first[name].shape[1])]
    rows = np.hstack([first[name].values for name in names])
    np.savetxt("mine.csv", rows, delimiter=",", header=",".join(headings), comments="")
    words = [*STUDY, *flags(KINDS[kind]), "--designs=a=first.nc,b=mine.npz,c=mine.csv"]
    cli(*words, "--realizations=1")
    assert "warning" not in cli(*words, "--resume").err
    found = load_results("results.nc")
    for name in "sum_throughput", *names[1:2]:
        np.testing.assert_allclose(found[name] - first[name], 0, atol=1e-6)


def test_what_another_kind_would_set_is_left_out_aloud(cli):
    cli(*STUDY, "--surface-type=active", "--designs=mse", "--output=first.nc")
    printed = cli(*STUDY, "--designs=old=first.nc").err
    assert "its gains are left out, since surface_type is not active" in printed
    printed = cli(*STUDY, "--designs=old=first.nc", "--overwrite", *flags(KINDS["active"])).err
    assert "its gains are left out, since amplifier_gain_db differs" in printed
    cli("scenario", *STUDY[:-3], "--output=drop.npz")
    cli("phases", "first.nc", "--realization=0", "--output=design.csv")
    assert "gains are left out" in cli("evaluate", "drop.npz", "--phases=design.csv").err


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("gain_db", 3, "holds 'gain_db'; expected the name 'gains', for linear power gains"),
        ("gain", 2000, "gains holds 2000"),
        ("gain", -1, "gains holds -1"),
    ],
)
def test_gains_in_a_table_are_linear_and_within_the_limit(cli, heading, cell, message):
    cli("scenario", *STUDY[:-3], "--output=drop.npz")
    Path("d.csv").write_text(f"phase,{heading}\n0.5,{cell}\n" + "0.1,\n" * 23)
    printed = cli("evaluate", "drop.npz", "--phases=d.csv", "--surface-type=active", expect=2)
    assert message in printed.err


def test_gains_may_stand_on_each_elements_row_or_once_for_all(cli):
    save_statistics(noisy_statistics(), "drop.npz")
    rows = [f"{n // 4},{n % 4},{n / 9},{[2, 0.5][n // 4]}\n" for n in range(8)]
    Path("tidy.csv").write_text("surface,element,phase,gain\n" + "".join(rows))
    Path("uneven.csv").write_text("surface,element,phase,gain\n0,0,0.5,7\n" + "".join(rows[1:]))
    np.savez("one.npz", phases=[0.1, 0.2], gains=3)
    np.savez("db.npz", phases=np.zeros(8), gains_db=[3, 3])
    words = "evaluate", "drop.npz", "--surface-type=active", "--json", "--phases"
    assert json.loads(cli(*words, "tidy.csv").out)["gains"] == pytest.approx([2, 0.5])
    assert json.loads(cli(*words, "one.npz", "--group-size=2,2").out)["gains"] == pytest.approx(
        [3, 3]
    )
    assert "gains differ within a surface" in cli(*words, "uneven.csv", expect=2).err
    assert "holds 'gains_db'; expected the name 'gains'" in cli(*words, "db.npz", expect=2).err


def test_an_export_meets_the_flaws_of_its_realization_and_its_back_is_in_radians(cli):
    flaws = "--failed-share=0.3", "--seed=5", "--surface-type=star"
    cli(*STUDY, *flaws, "--designs=random")
    cli("scenario", *STUDY[:-3], "--seed=5", "--realization=1", "--output=drop.npz")
    cli("phases", "results.nc", "--realization=1", "--output=d.mat")
    found = cli("evaluate", "drop.npz", "--phases=d.mat", *flaws, "--realization=1", "--json").out
    stored = load_results("results.nc").objective[1].item()
    assert json.loads(found)["objective"] == pytest.approx(stored)
    np.savez("d.npz", phases=np.zeros(24), transmission_phases=np.arange(24) * 12.5)
    assert "read as radians" in cli("evaluate", "drop.npz", "--phases=d.npz", *flaws).err


def test_evaluate_takes_any_setting_of_the_system(cli):
    save_statistics(noisy_statistics(), "drop.npz")
    low, high = (
        json.loads(cli("evaluate", "drop.npz", "--json", f"--set=element_w={watts}").out)["power_w"]
        for watts in (0, 0.5)
    )
    assert high - low == pytest.approx(8 * 0.5)


@crossed(
    4,
    processing=["mr", "local-mmse", "central-mmse"],
    link=["uplink", "downlink"],
    kind=["interference", "active", "coupled"],
)
def test_verify_agrees(cli, processing, link, kind):
    save_statistics(noisy_statistics(), "drop.npz")
    np.save("phases.npy", np.linspace(-3, 3, 8))
    words = [*flags(KINDS[kind] | {"link": link, "processing": processing}), "--failed-share=0.2"]
    words += ["--decoding=lsfd"] * (link == "uplink" and processing != "central-mmse")
    words += ["--set=draws=20000"] * (processing != "mr")
    assert "They agree" in cli("verify", "drop.npz", "--phases=phases.npy", *words).out


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_verify_would_notice_noise_that_the_formula_left_out(cli, link, monkeypatch):
    save_statistics(noisy_statistics(), "drop.npz")
    monkeypatch.setattr("island_ris.hardware.base.noise_guests", lambda _: [])
    assert "DISAGREE" in cli("verify", "drop.npz", f"--link={link}", expect=1).out


def test_a_sweep_of_kinds_loads_merges_and_draws(cli):
    words = [word for word in STUDY if "two_sided" not in word]
    cli(*words, "--sweep=surface_type=passive,active,star", "--designs=no-ris,mse")
    files = sorted(Path().glob("results_*.nc"))
    found = load_results(files).sel(design="mse", realization=0)
    assert found.sum_throughput.dims == ("surface_type",)
    assert found.gains.notnull().any("surface").values.tolist() == [True, False, False]
    assert found.splits.notnull().any("element").values.tolist() == [False, False, True]
    cli("merge", *files, "--output=merged.nc")
    rows = json.loads(cli("summary", files[0], "--measure=energy-efficiency,power", "--json").out)
    assert [row["unit"] for row in rows] == ["Mbit/J"] * 2 + ["W"] * 2
    assert rows[3]["mean"] == pytest.approx(load_results(files[0]).power_w.sel(design="mse").mean())
    cli("plot", *files, "--kind=sweep,cdf", "--measure=energy-efficiency", "--format=csv")
    cli("plot", *files, "--kind=phases", "--format=csv")
    active, _, star = (each.read_text() for each in sorted(Path().glob("*phases*.csv")))
    assert active.startswith("row,column,mse,mse_gains\n")
    assert star.startswith("row,column,mse,mse_transmission_phases,mse_splits\n")


def test_the_power_of_an_earlier_release_is_unknown(refused):
    message = refused("summary", DATA / "formats/results-3.nc", "--measure=power")
    assert "lacks the power consumed of mse" in message


@pytest.mark.parametrize("noise", ["--surface-type=active", "--set=emi_dbm=-70"])
def test_noise_beside_a_free_gain_gets_a_warning(small, noise):
    assert "mean little beside a gain of 100 dB" in small(noise, "--designs=mse").err


def test_an_active_surface_may_gain_and_idle_settings_are_named(cli):
    printed = cli(*STUDY, "--surface-type=active", "--star-mode=coupled", "--designs=mse").err
    assert "Amplifiers may add 30 dB" in printed
    assert [line for line in printed.splitlines() if "warning" in line] == [
        "warning: star_mode has no effect, since surface_type is active"
    ]
