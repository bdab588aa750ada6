"""Buildings on the maps, and the map of chosen surfaces."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from island_ris import load_results, plot
from island_ris.report.figures.choice import choice_map
from island_ris.study.compose import compose

HEADING = "building,x_m,y_m\n"
SQUARE = (-1, -1), (1, -1), (1, 1), (-1, 1)
TABLE = HEADING + "".join(
    f"{name},{half * x},{half * y}\n"
    for name, half in (("hall", 300), ("yard", 200), ("shed", 100))
    for x, y in SQUARE
)


def test_results_hold_the_outlines_and_a_yard_stays_open(small):
    Path("in").mkdir()
    Path("in/b.csv").write_text(TABLE)
    Path("in/study.toml").write_text('buildings = "b.csv"')
    small("in/study.toml", "--designs=mse", "--output=r.nc")
    Path("in/b.csv").unlink()
    figure = plot(load_results("r.nc"), "map")
    (canvas := FigureCanvasAgg(figure)).draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, 0]
    x, y = figure.axes[0].transData.transform([(d, -d) for d in (70, 150, 250, 350)]).astype(int).T
    assert pixels[y, x].tolist() == [224, 255, 224, 255]


def test_they_are_no_part_of_a_study(small, cli):
    Path("b.csv").write_text(TABLE)
    small("--designs=mse", "--shard=0/2", "--output=a.nc")
    small("--designs=mse", "--shard=1/2", "--output=b.nc", "--set=buildings=b.csv")
    cli("merge", "a.nc", "b.nc", "--output=r.nc")
    small("--designs=mse", "--output=r.nc", "--resume", "--realizations=4")
    small("--designs=mse", "--shard=0/2", "--output=a.nc", "--resume", "--set=buildings=b.csv")
    assert all("site_buildings" in load_results(name) for name in ("r.nc", "a.nc"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x_m,y_m\n0,0\n", "has no column building"),
        (HEADING + "a,0,0\na,1,0\n", "at least 3 corners"),
        (TABLE + "hall,0,0\n", "row 14 has 'hall'"),
        (TABLE + ",0,0\n", "in each of its rows"),
        (TABLE + "shed,0,far\n", "expected a number"),
    ],
)
def test_a_bad_table_is_refused_before_any_work(refused, text, cause):
    Path("b.csv").write_text(text)
    assert cause in refused("run", "--set=buildings=b.csv")
    assert not list(Path().glob("*.nc"))


@pytest.mark.parametrize("preset", ["street", "campus"])
def test_a_choice_is_numbered_by_the_whole_list(preset):
    study = compose(preset=preset, settings={"use_surfaces": [2, 1]})[0].study
    canvas = choice_map(study, [2])
    assert canvas.numbers.columns["surface_chosen"] == [1, 0]
    assert [text.get_text() for text in canvas.axes[-1].texts] == ["2", "1"]
    assert len(canvas.axes[-1].patches) == 1  # the site's own buildings, or the users' range
