"""The manual is up to date, and the package keeps its shape."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

from docs import settings_tables
from island_ris.study.designs import DESIGNS
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LAYERS = (
    "channel",
    "scenario",
    "search",
    "hardware",
    "moments",
    "estimation",
    "objective",
    "links",
    "verify",
    "islands",
    "files",
    "trace",
    "study",
    "runner",
    "report",
    "planning",
    "api",
    "cli",
)
STRANGERS = {
    "search": {"channel", "scenario"},
    "hardware": {"scenario"},
    "moments": {"scenario", "search", "hardware"},
    "estimation": {"scenario", "search"},
    "objective": {"scenario", "moments", "estimation"},
    "verify": {"scenario", "search", "hardware", "moments", "estimation", "objective", "links"},
    "islands": {"channel", "scenario", "moments", "estimation", "objective", "links", "verify"},
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_manual_lists_todays_settings():
    assert settings_tables.PAGE.read_text() == settings_tables.page()
    assert ", ".join(DESIGNS) in settings_tables.page()


def test_every_command_has_help(cli):
    commands = re.findall(r"^    (\w+) ", cli("--help").out, re.MULTILINE)
    assert len(commands) == 11
    assert all(f"usage: island-ris {name}" in cli(name, "--help").out for name in commands)


def test_imports_run_one_way():
    for path in (ROOT / "island_ris").glob("*/**/*.py"):
        # What is imported only for annotations is never run.
        text = re.sub(
            r"^if TYPE_CHECKING:\n(    .*\n|\n)+", "", path.read_text(), flags=re.MULTILINE
        )
        layer, nodes = path.relative_to(ROOT).parts[1], list(ast.walk(ast.parse(text)))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [
            name.name for node in nodes if isinstance(node, ast.Import) for name in node.names
        ]
        used = {name.split(".")[1] for name in modules if name.startswith("island_ris.")}
        forbidden = {*LAYERS[LAYERS.index(layer) + 1 :], *STRANGERS.get(layer, ())}
        assert not used & forbidden, path
        packages = {name.split(".")[0] for name in modules}
        assert layer == "islands" or "mpi4py" not in packages, path
        assert "pickle" not in packages, path


def test_no_folder_outgrows_its_job_and_no_two_classes_share_a_name():
    paths = list((ROOT / "island_ris").rglob("[a-z]*.py"))
    assert max(Counter(path.parent for path in paths).values()) <= 18
    names = re.findall(r"^class ([A-Z]\w*)", "".join(map(Path.read_text, paths)), re.MULTILINE)
    assert [name for name, count in Counter(names).items() if count > 1] == []


def test_the_code_cites_equations_that_the_manual_numbers():
    numbered = re.findall(r"^    .* \((\d+)\)$", (ROOT / "docs/model.md").read_text(), re.MULTILINE)
    source = "".join(map(Path.read_text, (ROOT / "island_ris").rglob("*.py")))
    assert numbered == [str(number + 1) for number in range(len(numbered))]
    assert set() < set(re.findall(r"eq\. \((\d+)\)", source)) <= set(numbered)
