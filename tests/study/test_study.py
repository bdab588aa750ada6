"""Studies from the command line, in one process."""

import json
import resource
import shutil
import tomllib
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import island_ris
from island_ris.islands.signals import StopRequest
from island_ris.search.ide import Ide
from island_ris.study.designs import DESIGNS
from tests import literal
from tests.support import (
    DATA,
    PROGRAM,
    SMALL,
    SMALL_FLAGS,
    arrays_of,
    assert_same_results,
    execute,
    finished_in,
)


@pytest.fixture
def stop_after(monkeypatch):
    """Ask for a stop after so many generations of `ide`, and count them in the list returned."""
    steps, step = [], Ide.step
    monkeypatch.setattr(Ide, "step", lambda self: (steps.append(1), step(self)))

    def arm(count):
        steps.clear()
        monkeypatch.setattr(StopRequest, "__call__", lambda self: len(steps) >= count)
        return steps

    return arm


def test_a_result_file_holds_right_and_labelled_numbers(small):
    weights = [1, 2, 0, 0.5]
    printed = small(
        "--islands=2", f"--designs={','.join(DESIGNS)}", f"--set=weights={weights}", "--seed=5"
    )
    assert all(word in printed.err for word in ("direct ", "via RIS", "3/3 realizations", "left"))
    results = xr.load_dataset("results.nc")
    assert results.phases.dims == ("realization", "design", "element")
    assert results.convergence.dims == ("realization", "design", "generation")
    assert all({"units", "long_name"} <= each.attrs.keys() for each in results.variables.values())
    assert (results.format_version, results.seed) == (4, 5)
    assert tomllib.loads(results.study)["search"]["islands"] == 2
    assert f"numpy {np.__version__}" in results.library_versions

    for index in range(3):
        stats = island_ris.generate_statistics("paper", 5, index, **SMALL, weights=weights)
        for design in DESIGNS[1:]:
            row = results.sel(realization=index, design=design)
            truth = literal.sum_throughput(arrays_of(stats), row.phases.values)
            assert row.sum_throughput.item() == pytest.approx(truth, rel=1e-6)
            assert row.user_throughput.values @ weights == pytest.approx(truth, rel=1e-6)
            assert design == "nmse" or row.convergence[-1].item() == pytest.approx(truth, rel=1e-3)
    ide = results.sel(design="ide")
    assert (ide.evaluations == 2 * 8 * 11).all()
    np.testing.assert_allclose(ide.island_best.max("island"), ide.convergence[:, ::5], rtol=1e-6)
    assert ide.island_migrants.max() == 3  # sent in generations 3, 6 and 9
    assert (results.phases.sel(design="mse") == 0).all()


@pytest.mark.skipif(not shutil.which("ncdump"), reason="ncdump is absent")
def test_ncdump_reads_it(small):
    small()
    assert '"memetic"' in execute(["ncdump", "results.nc"]).stdout


def test_a_design_does_not_depend_on_the_others_and_solve_gives_the_same(cli):
    drop = DATA / "cases/planar.npz"
    cli("--statistics", drop, drop, "--generations=20", "--islands=3")
    assert Path("results_cdf.png").stat().st_size > 10_000
    row = xr.load_dataset("results.nc").sel(realization=0, design="memetic")
    alone = island_ris.solve(island_ris.load_statistics(drop), generations=20, islands=3)
    assert (alone.phases.tolist(), alone.evaluations) == (
        row.phases.values.tolist(),
        row.evaluations,
    )
    again = json.loads(
        cli("evaluate", drop, "--phases=results.nc", "--realization=0", "--json").out
    )
    assert again["sum_throughput"] == pytest.approx(alone.sum_throughput, rel=1e-9)


def test_scenario_saves_the_realization_that_a_study_uses(cli, small):
    small("--designs=mse")
    cli("scenario", *SMALL_FLAGS, "--realization=2", "--output=drop.nc")
    saved = json.loads(cli("evaluate", "drop.nc", "--json").out)["sum_throughput"]
    assert saved == pytest.approx(xr.load_dataset("results.nc").sum_throughput[2].item(), rel=1e-6)
    assert "--overwrite" in cli("scenario", "--output=drop.nc", expect=2).err


def test_outputs_are_checked_first_and_never_replaced_unasked(small, refused):
    small()
    before = Path("results.nc").read_bytes()
    assert "--resume to continue it or --overwrite" in refused()
    assert "not allowed with" in refused("--resume", "--overwrite")
    assert "not a writable folder" in refused("--output=results.nc/inside.nc")
    assert "no such file" in refused("--statistics=absent.npz", "--overwrite")
    assert "GB of memory" in refused(
        "--elements=65536", "--set=users=2000", "--set=aps=20000", "--overwrite"
    )
    assert Path("results.nc").read_bytes() == before
    small("--overwrite")
    assert Path("results.nc").read_bytes() == before


def test_a_run_warns_when_the_phases_cannot_matter(small):
    assert "warning: the phases cannot matter" in small("--set=ris_gain_db=0").err


def test_a_dry_run_estimates_and_writes_nothing(small, tmp_path):
    estimate = small("--dry-run", "--realizations=1000", "--output=new/results.nc").out
    assert "core-hours" in estimate
    assert not list(tmp_path.iterdir())
    small("--realizations=1")
    size = Path("results.nc").stat().st_size
    small("--realizations=2", "--resume")
    growth = Path("results.nc").stat().st_size - size
    assert f"a file of {growth * 1000 / 1e6:.3g} MB" in estimate


def test_a_dry_run_checks_the_size_and_memory_of_the_real_job(small, monkeypatch):
    long = ["--dry-run", "--generations=1e6", "--designs=mse"]
    assert "each of 2 ranks" in small(*long, "--ranks=2").out
    assert "1,024 ×" in small(*long, "--ranks=1024", expect=2).err
    assert "only with --dry-run" in small("--ranks=2", expect=2).err
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "30")
    assert "each rank would need" in small(*long, expect=2).err


@pytest.mark.parametrize("bits", [0, 2])
def test_a_stopped_search_goes_on_from_where_it_was(small, stop_after, bits):
    study = ["--islands=2", f"--phase-bits={bits}", "--migration-interval=3"]
    small(*study, "--output=unbroken.nc")
    stop_after(28)
    assert "--resume" in small(*study, "--resume", expect=75).err
    assert finished_in("results.nc") == {0}
    steps = stop_after(999)
    small(*study, "--resume")
    assert len(steps) == 60 - 28
    assert_same_results("results.nc", "unbroken.nc")


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-1], lambda data: b"", lambda data: data[:-1] + b"?"]
)
def test_a_damaged_checkpoint_costs_only_its_realization(small, stop_after, damage):
    small("--output=unbroken.nc")
    stop_after(15)
    small(expect=75)
    path = Path("results.nc.checkpoints/1.checkpoint")
    path.write_bytes(damage(path.read_bytes()))
    steps = stop_after(999)
    assert "1.checkpoint is damaged" in small("--resume").err
    assert len(steps) == 20
    assert_same_results("results.nc", "unbroken.nc")


def test_overwrite_forgets_the_checkpoints_of_the_old_study(small, stop_after):
    stop_after(5)
    small("--seed=2", expect=75)
    stop_after(999)
    assert "warning" not in small("--overwrite").err
    small("--output=fresh.nc")
    assert_same_results("results.nc", "fresh.nc")


def test_a_cut_off_result_file_is_refused_and_then_mended(small, refused):
    small()
    whole = Path("results.nc").read_bytes()
    Path("results.nc").write_bytes(whole.rstrip(b"\0")[:-100])
    assert "1 of its 3 realizations are damaged" in refused("summary", "results.nc")
    assert "computed again" in small("--resume").err
    assert Path("results.nc").read_bytes() == whole


@pytest.mark.parametrize(("share", "kept"), [(0.1, set()), (0.9, {0, 1})])
def test_a_full_disk_costs_no_finished_work(cli, tmp_path, share, kept):
    study = [*SMALL_FLAGS, "--realizations=3", "--generations=10", "--no-plot", "--resume"]
    cli(*study, "--output=unbroken.nc")
    room = int(share * Path("unbroken.nc").stat().st_size)
    done = execute(
        [*PROGRAM, *study],
        expect=1,
        env={"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert "cannot write" in done.stderr
    assert "Traceback" not in done.stderr
    assert finished_in("results.nc") == kept
    cli(*study)
    assert_same_results("results.nc", "unbroken.nc")


def test_a_finished_study_can_be_extended(small):
    small("--realizations=5", "--output=unbroken.nc")
    small("--resume")
    assert "Resuming with 3 of 5" in small("--realizations=5", "--resume").err
    assert "Resuming with 5 of 5" in small("--realizations=5", "--resume").err
    assert_same_results("results.nc", "unbroken.nc")


def test_resuming_another_study_is_refused_by_name(small):
    small()
    for flag, cause in {
        "--seed=2": "seed was 1 and is now 2",
        "--islands=3": "islands was 1",
        "--designs=mse": "designs was",
        "--set=noise_dbm=-90": "noise_dbm was -92.0",
        "--set=columns=25": "columns was None",
        "--realizations=2": "realizations was 3",
        "--shard=0/2": "shard was '0/1'",
    }.items():
        assert cause in small(flag, "--resume", "--output=results.nc", expect=2).err


def test_files_of_statistics_may_be_added_but_not_changed(cli, refused):
    for index in range(2):
        cli("scenario", *SMALL_FLAGS, f"--realization={index}", f"--output={index}.npz")
    flags = ["--designs=mse", "--no-plot", "--resume", "--statistics"]
    cli(*flags, "0.npz")
    assert "the statistics in 1.npz" in refused(*flags, "1.npz", "0.npz")
    assert "6 users and 16 elements" in refused(*flags, "0.npz", DATA / "cases/planar.npz")
    cli(*flags, "0.npz", "1.npz")
    assert finished_in("results.nc") == {0, 1}


def test_greedy_pilots_reach_a_file_of_statistics(cli):
    drop, flags = DATA / "cases/planar.npz", ["--designs=mse", "--no-plot", "--resume"]
    cli(*flags, "--set=pilot_assignment=greedy", "--statistics", drop)
    alone = island_ris.solve(island_ris.load_statistics(drop, pilot_assignment="greedy"), "mse")
    assert xr.load_dataset("results.nc").sum_throughput.item() == alone.sum_throughput
    assert "pilot_assignment was 'greedy'" in cli(*flags, "--statistics", drop, expect=2).err


@pytest.mark.slow
def test_merged_shards_are_the_whole_study(cli, small, refused):
    study, shards = (
        ["--realizations=5", "--islands=4"],
        [f"results.shard-{i}-of-3.nc" for i in range(3)],
    )
    small(*study)
    for part in range(3):
        small(*study, f"--shard={part}/3")
    assert "warning" not in cli("merge", *shards[::-1], "--output=merged.nc").err
    assert Path("merged.nc").read_bytes() == Path("results.nc").read_bytes()
    assert "--overwrite" in refused("merge", *shards, "--output=merged.nc")

    shutil.copy(shards[0], "copy.nc")
    printed = cli("merge", *shards[:2], "copy.nc", "--output=partial.nc").err
    assert "(2) are missing" in printed
    assert "(0, 3) are repeated" in printed
    small(*study, "--output=partial.nc", "--resume")
    assert_same_results("partial.nc", "results.nc")

    small(*study, "--seed=2", "--output=other.nc")
    assert "different studies: seed is 2" in refused("merge", *shards, "other.nc", "--output=x.nc")


@pytest.mark.slow
def test_a_sweep_resumes_and_shards_with_paired_draws(cli, small, stop_after, tmp_path):
    sweep = "[sweep]\nphase_bits = [0, 1]\nscenario.ris_gain_db = [90, 100.5]"
    (tmp_path / "sweep.toml").write_text(sweep)
    cases = [f"_phase_bits-{bits}_ris_gain_db-{gain}.nc" for bits in (0, 1) for gain in (90, 100.5)]
    stop_after(45)
    small("sweep.toml", expect=75)
    assert "no finished realization yet" in cli("summary", *tmp_path.glob("results_*.nc")).err
    stop_after(999)
    small("sweep.toml", "--resume")
    for part in range(2):
        small("sweep.toml", f"--shard={part}/2")
    cli("merge", *tmp_path.glob("*shard*"), "--output=merged.nc")
    direct = set()
    for ending in cases:
        assert_same_results(f"results{ending}", f"merged{ending}")
        direct.add(
            xr.load_dataset(f"results{ending}").sum_throughput.sel(design="no-ris").values.tobytes()
        )
    assert len(direct) == 1
    small("sweep.toml", "--phase-bits=2", "--output=fixed.nc")
    assert len(list(tmp_path.glob("fixed_ris_gain_db-*"))) == 2


def test_later_formats_and_foreign_files_are_refused(small, refused):
    small()
    with netCDF4.Dataset("results.nc", "a") as dataset:
        dataset.format_version = 5
    assert "upgrade" in refused("summary", "results.nc")
    assert "not an island_ris result" in refused("plot", DATA / "formats/statistics-1.nc")
    Path("text.nc").write_text("precious")
    assert "not an island_ris result" in refused("--output=text.nc", "--resume")
    assert Path("text.nc").read_text() == "precious"


def test_mistyped_commands_and_flags_get_a_suggestion(refused):
    assert "did you mean 'summary'" in refused("sumary", "results.nc")
    assert "did you mean '--realizations'" in refused("--realisations", "3")
    assert "did you mean 'hotspot'" in refused("--preset=hotpot")
    assert "I/COUNT" in refused("--shard=4/4")
