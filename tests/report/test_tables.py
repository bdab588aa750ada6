import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from island_ris.cli.reports import report_run
from island_ris.study.settings import Study
from tests.report.made_up import made_up, made_up_sweep
from tests.support import execute

AWKWARD = ["[a]_b&c%d#e", "*$x^2$~{", "\\input{x}}", '<é|ł--λ>"!`', "设计ą\x1b"]


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        ("objective", lambda file: file.sum_throughput),
        ("weakest-user", lambda file: file.user_throughput.min("user")),
        ("evaluations", lambda file: file.evaluations),
    ],
)
def test_measures(cli, name, samples):
    truth = samples(xr.load_dataset(made_up("a.nc")))
    row = json.loads(cli("summary", "a.nc", "--json", f"--measure={name}").out)[1]
    assert row["mean"] == pytest.approx(truth[:, 1].values.mean())
    assert row["difference"] == pytest.approx((truth[:, 1] - truth[:, 0]).values.mean())


def test_the_likely_rate_pools_users_and_resamples_realizations(cli):
    rates = xr.load_dataset(made_up("a.nc", realizations=40, users=10)).user_throughput.values
    row = json.loads(cli("summary", "a.nc", "--json", "--measure=95%-likely").out)[1]

    def difference(rows):
        return np.percentile(rates[rows, 1], 5) - np.percentile(rates[rows, 0], 5)

    rows = np.arange(40)
    truth = stats.bootstrap([rows], difference, method="percentile", n_resamples=2000, rng=0)
    assert row["percentile_5"] == np.percentile(rates[:, 1], 5)
    assert row["difference"] == pytest.approx(difference(rows))
    found = row["difference_low"], row["difference_high"]
    assert found == pytest.approx(truth.confidence_interval, abs=0.3 * truth.standard_error)


@pytest.mark.parametrize("form", ["table", "latex"])
def test_small_values_keep_their_digits(cli, form):
    flags = "--set", "aps=6", "users=4", "uplink_power_mw=1e-5", "--elements=4"
    cli("run", *flags, "--realizations=3", "--designs=mse,no-ris", "--no-plot")
    row = json.loads(cli("summary", "results.nc", "--json").out)[1]
    text = cli("summary", "results.nc", f"--format={form}").out.partition("no-ris")[2]
    found = re.findall(r"[-+]?\d[-\d.e]*", re.sub(r"{.times}10\^{(-\d+)}", r"e\1", text))
    names = "mean", "median", "percentile_5", "difference", "difference_low", "difference_high"
    assert list(map(float, found[:6])) == pytest.approx([row[n] for n in names], rel=5e-3, abs=0)

    cli("scenario", *flags, "--output=drop.npz")
    total = json.loads(cli("evaluate", "drop.npz", "--json").out)["sum_throughput"]
    printed = float(cli("evaluate", "drop.npz").out.split()[-2])
    assert printed == pytest.approx(total, rel=1e-4, abs=0)


def test_designs_keep_their_own_names(cli, refused):
    made_up("a.nc", designs=["no-ris", "Mine", "mine", "=My Own"])

    def shown(*flags):
        rows = json.loads(cli("summary", "a.nc", "--json", *flags).out)
        return [row["design"] for row in rows], rows[0]["baseline"]

    assert shown("--designs=mine,NO_RIS", "--baseline=Mine") == (["mine", "no-ris"], "Mine")
    assert shown("--designs==my own,x.py:Mine") == (["=My Own", "Mine"], "no-ris")
    assert "has no design 'MINE'" in refused("summary", "a.nc", "--baseline=MINE")
    assert ",'=My Own," in cli("summary", "a.nc", "--csv").out
    assert "unknown measure 'best'" in refused("summary", "a.nc", "--measure=best")


@pytest.mark.parametrize(
    ("setting", "choices", "kind"),
    [("objective", ["sum", "max-min"], "trade"), ("elements", [4, 9], "sweep")],
)
def test_a_run_closes_with_what_its_study_is_about(tmp_path, capsys, setting, choices, kind):
    paths = made_up_sweep(tmp_path, *({setting: each} for each in choices))
    report_run(paths, Study.of({"output": tmp_path / "s.nc"}), figures=True)
    assert {path.stem for path in tmp_path.glob("*.png")} == {"s_cdf", f"s_{kind}"}
    printed, fair = capsys.readouterr().out, setting == "objective"
    counts = map(printed.count, ["sum throughput in", "max-min objective in", "weakest user's"])
    assert list(counts) == [2, fair, 2 * fair]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")
def test_latex_compiles_whatever_things_are_called(cli):
    files = [made_up("%a_$1 ^\\.nc", designs=AWKWARD), made_up("[ü]&.nc", held=[0])]
    table = cli("summary", *files, "--format=latex", "--measure=sum,likely").out
    table += cli("summary", files[0], "--latex", f"--baseline={AWKWARD[2]}").out
    assert table.isascii()
    assert f"${xr.load_dataset(files[0]).sum_throughput[:, 0].values.mean():.2f}$" in table
    Path("table.tex").write_text(table)
    Path("paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{table}\end{document}"
    )
    log = execute(["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"]).stdout
    assert "Output written on paper.pdf" in log
    assert "Missing character" not in Path("paper.log").read_text(errors="replace")
