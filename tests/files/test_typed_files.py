"""Study and phase files as people type and save them."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io

from island_ris import InputError
from island_ris.files.phases import load_phases, save_phases
from island_ris.study.cases import Shard, expand
from island_ris.study.study_file import Draft, preset_names, preset_text
from tests.support import DATA, EXPECTED

PHASES = [0.5, -1.25, 3.0, 0.0]
STUDY = 'realizations = 10000\ndesigns = ["mse", "no-ris"]\n[scenario]\nname = "hotspot"\naps = 7\n'
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def phases_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "phases.csv").write_bytes(text.encode(encoding))
    return load_phases(tmp_path / "phases.csv", 4).tolist()


def studies_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    return [case.study for case in expand(Draft.read(tmp_path / "study.toml"), Shard())]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings_and_line_ends(tmp_path, encoding, ending):
    text = ending.join(["Phase é", *map(str, PHASES)])
    assert phases_of(tmp_path, text, encoding) == PHASES
    text = f"# Étude\n{STUDY}".replace("\n", ending)
    assert studies_of(tmp_path, text, encoding) == studies_of(tmp_path, STUDY)


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1.25,3,0",
        "0.5, -1.25, 3, 0,\n",
        "   5.0e-01  -1.25E+00   3.   .0\n",
        "0,5;-1,25;3;0",
        "sep=;\n0,5;\n-1,25;\n3;\n0;\n;\n",
        "0,5\n-1,25\n3\n0\n",
        '"0,5","-1,25","3","0"',
        "0,5\t-1,25\t3\t0",
        "0,5 -1,25 3 0",
        "# from MATLAB\n\n0.5\n\n−1.25\n3\n0\n\n",
        "Phases of drop 7\nPHASE\n0.5\n-1.25\n3\n0",
        "Run 7,2026\n\nelement,phase\n1,0.5\n2,-1.25\n3,3\n4,0",
        ",0\n0,0.5\n1,-1.25\n2,3.0\n3,0.0\n",
        "row;Theta (rad);gain\n0;0,5;1\n0;-1,25;1\n1;3;1\n1;0;1",
        "n,phase,note\n1,0.5,edge\n2,-1.25,\n3,3,checked twice\n4,0.0,ok",
        "side;phase (rad);tilt (deg)\nleft;0,5;1\nleft;-1,25;1\nright;3;1\nright;0;1",
        "Drop 7; seed 1\n\nphases, in order\n0.5 -1.25 3 0",
        "Optimal phases\n0.5\n-1.25\n3\n0",
        "p1,p2,p3,p4\n0.5,-1.25,3,0",
        "phases,0.5,-1.25,3,0",
        "[0.5, -1.25, 3, 0]",
    ],
)
def test_typed_phases(tmp_path, text):
    assert phases_of(tmp_path, text) == PHASES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,5\n1,25\n2,5\n3,75", "commas could separate columns or mark decimals"),
        ("0.5\nabc\n3\n0", "line 2 holds 'abc'"),
        ("0.5\n1\n3", "holds 3 rows of 1 numbers; expected 4"),
        ("NA\n1\n3\n0", "3 rows of 1 numbers under the heading 'NA'"),
        ("gain,phase\n0.5,\n0.7,\n1,\n1,", "line 2 has nothing under 'phase'"),
        ("n;phase;gain\n0;1;1\n1;;1\n2;1;1\n3;1;1", "line 3 has nothing under 'phase'"),
        ("element,phase\n0,\n1,\n2,\n3,", "no numbers|nothing under 'phase'"),
        ("element\n0\n1\n2\n3", "only counts up under 'element'"),
        ("Phase table\n0 0.5\n1 -1.25\n2 3\n3 0", "only counts up under 'Phase'"),
        ("n,phase (deg),note\n0,1.5,a\n1,9,b\n2,3,c\n3,2.5,d", "degrees"),
        ("0.5,1\n3,0", "2 rows of 2 numbers"),
        ("0.5,,1,3,0", "line 1|no numbers"),
        ("0.5\nNaN\n3\n0", "holds nan"),
        ("phase (deg)\n10\n20\n30\n40", "degrees"),
        ("In degrees\nphase\n10\n20\n30\n40", "degrees"),
        ("1+2i\n1+2i\n1+2i\n1+2i", "no numbers"),
        ("1+2i 1\n1+2i 1\n1+2i 1\n1+2i 1", "no numbers"),
    ],
)
def test_unclear_phases_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"phases.csv: .*({cause})"):
        phases_of(tmp_path, text)


def test_phases_that_look_like_degrees_get_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="not degrees"):
        phases_of(tmp_path, "0,90,180,270")


@pytest.mark.parametrize("suffix", [".mat", ".npy", ".csv", ".NPY"])
def test_saved_phases_give_the_expected_throughput(cli, tmp_path, suffix):
    expected = EXPECTED["planar"]
    save_phases(np.array(expected["phases"]), tmp_path / f"p{suffix}")
    found = json.loads(
        cli("evaluate", DATA / "cases/planar.npz", f"--phases=p{suffix}", "--json").out
    )
    np.testing.assert_allclose(found["sinr"], expected["sinr"], rtol=1e-9)
    assert found["sum_throughput"] == pytest.approx(expected["sum_throughput"], rel=1e-9)
    assert len(found["user_throughput"]) == 6


def test_binary_phase_files(tmp_path):
    path = tmp_path / "p.mat"
    for variables in ({"x": PHASES}, {"Theta": PHASES, "rate": 3}, {"best": {"phases": PHASES}}):
        io.savemat(path, variables)
        assert load_phases(path, 4).tolist() == PHASES
    for variables, cause in ({"a": PHASES, "b": 1}, "'phases'"), ({"v": np.exp([1j] * 4)}, "angle"):
        io.savemat(path, variables)
        with pytest.raises(InputError, match=cause):
            load_phases(path, 4)
    np.save(tmp_path / "p.npy", np.array(PHASES, object))
    with pytest.raises(InputError, match="pickled"):
        load_phases(tmp_path / "p.npy", 4)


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
        ("elements = 1e6", "less than or equal to 16384"),
        ("columns = 7", "divisor"),
        ("weights = [1, 2]", "one for each of 10 users"),
        ("ap_x_m = [5, 1]", "lowest, highest"),
        ('statistics = "a.npz"\nelements = 4', "elements has no effect"),
        ('output = "results.csv"', "ending in .nc"),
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


@settings(max_examples=300)
@given(st.text('0123456789.,;-e \t\n"#pé\x00', max_size=24), st.sampled_from(ENCODINGS))
@pytest.mark.filterwarnings("ignore:.*degrees")
def test_any_text_gives_phases_or_a_refusal(tmp_path, text, encoding):
    try:
        phases = phases_of(tmp_path, text, encoding)
    except InputError as refusal:
        assert "damaged" not in str(refusal)  # which would be an exception that nobody foresaw
    else:
        assert np.isfinite(phases).sum() == 4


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
@given(st.dictionaries(NAMES, VALUES, max_size=2))
def test_any_settings_give_a_study_or_a_refusal(tmp_path, lines):
    try:
        studies = studies_of(
            tmp_path, "\n".join(f"{name} = {value}" for name, value in lines.items())
        )
    except InputError as refusal:
        assert "damaged" not in str(refusal)
    else:
        assert all(study.to_toml() for study in studies)
