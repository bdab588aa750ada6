"""The manual's examples work, in the order of their page.

A block that opens with `# NAME.toml` or `# NAME.py` is saved under that name, not run. Commands
that install, need a cluster or take long are in `console` blocks.

Starting Python takes longer than most examples do. So this process runs each `python` block, and
each `island-ris` that is not under mpirun. With --slow, each has a process of its own instead.
"""

import doctest
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import island_ris
from tests.support import ROOT, execute, finish, mpirun, started

BLOCK = re.compile(r"^```(sh|python|toml|matlab)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PATH = {"PATH": f"{Path(sys.executable).parent}:{Path(mpirun(1)[0]).parent}:/usr/bin:/bin"}
RUNNERS = {
    "sh": ["bash", "-ec"],
    "python": [sys.executable, "-c"],
    "matlab": ["octave-cli", "--eval"],
}
# It sends its words as a line, and prints the answer, which ends with a null character.
ASKING = r"""
exec 3>&1 4<&0 >/dev/null </dev/null
island-ris() {
    { printf '%s\0' "$@"; echo; } >&3
    IFS= read -r -d '' printed <&4
    printf %s "$printed"
}
"""


def run_in_a_shell(text, cli):
    with started(["bash", "-ec", ASKING + text], env=PATH, stdin=subprocess.PIPE) as shell:
        for line in shell.stdout:
            print(cli(*line.split("\0")[:-1]).out, end="\0", file=shell.stdin, flush=True)
        done = finish(shell)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_examples_run(page, cli, pytestconfig):
    blocks = BLOCK.findall(page.read_text())
    if any(language == "matlab" for language, _ in blocks) and not shutil.which("octave-cli"):
        pytest.skip("Octave is absent")
    for language, text in blocks:
        if name := re.match(r"# (\w+\.(toml|py))\n", text):
            Path(name[1]).write_text(text)
        elif language == "matlab" or pytestconfig.getoption("--slow"):
            assert "Traceback" not in execute([*RUNNERS[language], text], env=PATH).stderr
        elif language == "python":
            exec(compile(text, f"<{page.name}>", "exec"), {"__name__": "__main__"})
        else:
            run_in_a_shell(text, cli)


@pytest.mark.parametrize("name", sorted(set(island_ris.__all__) - {"__version__"}))
def test_each_public_name_is_in_the_reference_and_its_examples_run(name, cli):
    assert re.search(rf":: {name}\b", (ROOT / "docs/api.md").read_text())
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder(recurse=False).find(getattr(island_ris, name), globs={}):
        runner.run(test)
    assert not runner.failures
