"""Study files and settings, as people type them."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from island_ris import InputError
from island_ris.study.cases import case_path
from island_ris.study.compose import compose
from island_ris.study.settings import Study
from island_ris.study.study_file import Draft, preset_names, preset_text
from tests.support import DATA

STUDY = 'realizations = 10000\ndesigns = ["mse", "no-ris"]\n[scenario]\nname = "hotspot"\naps = 7\n'


def studies_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    return [case.study for case in compose(tmp_path / "study.toml", runs=False)]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, ending):
    text = f"# Étude\n{STUDY}".replace("\n", ending)
    assert studies_of(tmp_path, text, encoding) == studies_of(tmp_path, STUDY)


@pytest.mark.parametrize(
    "text",
    [
        STUDY.replace("10000", "1e4"),
        STUDY.replace("10000", '"10000"'),
        STUDY.upper(),
        STUDY.replace('["mse", "no-ris"]', '"MSE, no_ris"'),
        STUDY.replace("[scenario]\nname", "scenario"),
        STUDY.replace(" = ", "\u00a0=\u00a0"),
    ],
)
def test_typed_studies(tmp_path, text):
    assert studies_of(tmp_path, text) == studies_of(tmp_path, STUDY)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[search]\npopulaton = 9", "did you mean 'population'"),
        ("[serach]\npopulation = 9", "did you mean 'search'"),
        ('designs = ["ide", "memtic"]', "did you mean 'memetic'"),
        ('scenario = "hotpot"', "'hotpot'.*hotspot"),
        ("aps = 3\n[scenario]\nAPs = 4", "aps is set twice"),
        ("realizations = 2.5", "realizations is 2.5"),
        ("realizations = 10.000", "thousands"),
        ('realizations = "10.000"', "thousands"),
        ("realizations = true", "expected a number"),
        ("noise_dbm = nan", "noise_dbm is nan"),
        ("noise_dbm = -92,5", "line 1.*decimal point"),
        ("scenario = hotspot", "in quotes"),
        ("My study\nseed = 1", "starts with #"),
        ("pilot_length = 200", "less than coherence_length"),
        ("population = 3", "at least 4"),
        ("elements = 1e6", "less than or equal to 65536"),
        ("columns = 7", "divisor"),
        ("weights = [1, 2]", "one for each of 10 users"),
        ("ap_x_m = [5, 1]", "lowest, highest"),
        ('statistics = "a.npz"\nelements = 4', "elements has no effect"),
        ('output = "results.csv"', "ending in .nc"),
        ("ap_x_m = [1, 2, 3]", "ap_x_m is .*: expected a list of at most 2 values"),
        ("ap_x_m = [1]", "ap_x_m is .1.: expected more values"),
        ("ap_x_m = 5", "expected a list"),
        ('weights = [1, "a"]', "weights, entry 2, is 'a': expected a number"),
        ("elements = [9, 16]", "sweep it"),
        ("output = 5", "the name of a file"),
        ("seed = 9007199254740992.5", "whole number"),
        ("seed = 1\nseed = 2", "line 2.*set twice"),
        ("noise_dbm = -92 dBm", "the number alone"),
        ("colour = 1", "unknown setting 'colour'; `island-ris presets"),
        ("noise = 1", "did you mean 'noise_dbm'"),
        ('statistics = "a.npz"\npilot_assignment = "random"', "only greedy or master"),
        pytest.param("a." * 30_000 + "a = 1", "too deeply", id="dots"),
        pytest.param("[" + "'a'." * 30_000 + "a]", "too deeply", id="quoted dots"),
        pytest.param("seed = " + "[" * 30_000, "too deeply", id="brackets"),
        pytest.param("seed = " + "9" * 30_000, "too many digits", id="digits"),
        pytest.param("weights = [" + "1," * 300_000 + "]", "too many values", id="values"),
        ("[sweep]\nseed = [1, 2]", "cannot vary"),
        ("[sweep]\nelements = 4", "a list"),
        ("[sweep]\nelements = [4, 4.0]", "twice"),
    ],
)
def test_bad_studies_are_refused_by_name(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        studies_of(tmp_path, text)


@pytest.mark.parametrize("name", preset_names())
def test_a_printed_preset_is_that_preset(cli, tmp_path, name):
    assert studies_of(tmp_path, cli("presets", name).out) == studies_of(tmp_path, preset_text(name))
    assert "# Cost:" in preset_text(name)
    assert f"\n{name} " in "\n" + cli("presets").out


NAMES = st.sampled_from(
    [
        "seed",
        "designs",
        "statistics",
        "output",
        "scenario",
        "search",
        "sweep",
        "name",
        "elements",
        "weights",
        "ap_x_m",
        "islands",
        "tolerance",
        "sweep.elements",
        "sweep.name",
        "sweep.search",
        "sweep.weights",
    ]
)
VALUES = st.sampled_from(
    [
        "1",
        "-1",
        "0",
        "1e400",
        "1e30",
        '"a"',
        '""',
        '"/"',
        '"²"',
        "[]",
        "[1, 4]",
        '["ide"]',
        "[[1]]",
        "{}",
        "{a = 1}",
        "[{}]",
        "true",
        "2026-01-01",
        '"\\u0000.nc"',
    ]
)


@settings(max_examples=400)
@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.dictionaries(NAMES, VALUES, max_size=2))
def test_any_settings_give_a_study_or_a_refusal(tmp_path, lines):
    try:
        studies = studies_of(
            tmp_path, "\n".join(f"{name} = {value}" for name, value in lines.items())
        )
    except InputError as refusal:
        assert "damaged" not in str(refusal)
    else:
        for study in studies:
            stored = Study.of(Draft.parse(study.to_toml()).values)
            assert stored.with_values(output=study.output) == study


def test_python_values_mean_what_a_file_would():
    typed = compose(
        settings={"users": np.int8(2), "weights": np.array([1, 0.5]), "output": Path("a/b.nc")},
        sweep={"elements": range(4, 10, 5), "scenario.aps": np.arange(2, 4), "power": ("full",)},
    )
    spelt = compose(
        settings={"users": "2", "weights": "1, 0.5", "output": "a/b.nc"},
        sweep={"elements": [4, 9], "aps": "2,3", "power": "FULL"},
    )
    assert typed == spelt
    assert str(typed[-1].path) == "a/b_elements-9_aps-3_power-full.nc"
    with pytest.raises(InputError, match="too many values"):
        compose(sweep={"elements": range(10**30)})


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/someone")
    (study,) = studies_of(tmp_path, 'output = "~/r.nc"\nstatistics = ["~/a.npz", "b.npz"]')
    assert study.output == "/home/someone/r.nc"
    assert study.statistics == ("/home/someone/a.npz", str(tmp_path / "b.npz"))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ('designs = "memetic"\npopulation = 50', "population has no effect"),
        ("[sweep]\nde_scale = [0.5, 0.7]", "de_scale has no effect, since no design among de"),
        ("migrants = 2\nmigration_interval = 0", "since migration_interval is 0"),
        ("aps = 5\n[sweep]\naps = [6, 7]", "aps has no effect, since it is swept"),
        ('"sweeps.aps" = 5', "did you mean 'sweep'"),
    ],
)
def test_a_setting_without_effect_gets_a_warning(tmp_path, text, warning):
    with pytest.warns(UserWarning, match=warning):
        studies_of(tmp_path, text)


def test_statistics_say_what_they_replace():
    with pytest.warns(UserWarning, match="take the place of the study's realizations, elements"):
        (case,) = compose(preset="paper-c", settings={"statistics": DATA / "cases/planar.npz"})
    assert case.study.realizations == 1


@pytest.mark.parametrize("name", preset_names())
def test_presets_and_stored_studies_get_no_warning(tmp_path, name):
    with warnings.catch_warnings(action="error"):
        if name == "ris-gain":  # which is about gains that no surface has
            warnings.filterwarnings("ignore", "no passive surface has a gain")
        study = studies_of(tmp_path, preset_text(name))[0]
        (again,) = studies_of(tmp_path, study.to_toml())
    assert again.identity() == study.identity()


@pytest.mark.filterwarnings("ignore:three-slope holds for", "ignore:.* has no effect")
def test_every_sweep_gets_short_and_distinct_file_names(tmp_path):
    weights = [[1 / 14] * 14, [1 / 7] * 14]
    many = {name: [1 / 3] for name in Study().values() if name.endswith(("_mw", "height_m", "hz"))}
    for sweep in ({"weights": weights}, {"weights": weights, **many}):
        names = {case.path.name for case in compose(settings={"users": 14}, sweep=sweep)}
        assert len(names) == 2
        assert max(map(len, names)) < 200
    assert case_path(Path("r.nc"), {"weights": [1.0, 0.5]}) == Path("r_weights-1,0.5.nc")

    begun = tmp_path / f"r_weights-{','.join([str(1 / 3)] * 11)}.nc"
    begun.touch()
    assert case_path(tmp_path / "r.nc", {"weights": [1 / 3] * 11}) == begun


def test_a_deployment_is_the_same_from_a_file_from_flags_and_once_stored(tmp_path):
    (tmp_path / "aps.csv").write_text("y;x\n2;1,5\n4;3")
    text = """ap_positions = "aps.csv"
        [[scenario.surfaces]]
        position = [0, 1]
        Facing-Deg = 90"""
    (study,) = studies_of(tmp_path, text)
    assert (study.scenario.aps, study.scenario.ap_positions) == (2, ((1.5, 2), (3, 4)))
    for positions, surfaces in (
        ("[[1.5, 2], [3, 4]]", "{position = [0, 1], facing_deg = 90}"),
        (np.array([[1.5, 2], [3, 4]]), [{"position": np.arange(2), "facing_deg": 90}]),
        (tmp_path / "aps.csv", {"position": "0,1", "facing_deg": "90"}),
    ):
        given = {"ap_positions": positions, "surfaces": surfaces, "generations": 200}
        assert compose(settings=given)[0].study == study
    (tmp_path / "aps.csv").unlink()
    assert studies_of(tmp_path, study.to_toml()) == [study]


def test_a_scenarios_own_surfaces_stay_unset():
    study = Study.of({"name": "campus", "surfaces": "none"})
    assert study.scenario.surfaces is None
    assert Study.of(Draft.parse(study.to_toml()).values) == study.with_values() == study


def test_swept_files_of_positions_name_their_cases(tmp_path):
    (tmp_path / "grid.csv").write_text("1.5,2")
    (tmp_path / "study.toml").write_text('sweep.ap_positions = ["grid.csv", [[1, 2], [3, 4]]]')
    grid, listed = compose(tmp_path / "study.toml")
    assert grid.path.name == "results_ap_positions-grid.nc"
    assert (grid.study.scenario.aps, listed.study.scenario.aps) == (1, 2)
    assert re.fullmatch(r"results_ap_positions-\w{8}.nc", listed.path.name)


def test_greedy_pilots_are_part_of_a_study_of_statistics(tmp_path):
    (study,) = studies_of(tmp_path, 'statistics = "a.npz"\npilot_assignment = "Greedy"')
    assert study.identity()["pilot_assignment"] == "greedy"
    assert studies_of(tmp_path, study.to_toml()) == [study] == [study.with_values()]
    assert "pilot_assignment" not in Study.of({"statistics": "a.npz"}).identity()
