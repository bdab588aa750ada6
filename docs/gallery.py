"""Run the gallery's commands in a temporary folder, and put their figures in place.

Name some figures, such as `bits`, to draw only those. With --check, the commands get tiny studies,
and the figures stay as they are.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).parent
ENTRY = re.compile(r"```console\n(.*)\n```\n\n!\[.*\]\(figures/(.*)\.png\)")
TINY = "--realizations=2 --generations=1 --draws=100 --set=training_drops=2 --set=elements=16"


def draw(command: str, name: str, folder: Path, *, check: bool) -> None:
    """Run a command, which must write one figure."""
    before = set(folder.glob("*.png"))
    tiny = [word for word in TINY.split() if "--sweep elements" not in command or "=16" not in word]
    words = [*shlex.split(command), *tiny * check, "--overwrite"]
    print(shlex.join(words), flush=True)
    subprocess.run(words, cwd=folder, check=True, capture_output=check)
    (figure,) = set(folder.glob("*.png")) - before
    shutil.move(figure, folder / "drawn" if check else DOCS / "figures" / f"{name}.png")


if __name__ == "__main__":
    names = set(sys.argv[1:]) - {"--check"}
    with tempfile.TemporaryDirectory() as temporary:
        for command, name in ENTRY.findall((DOCS / "gallery.md").read_text(encoding="utf-8")):
            if name in names or not names:
                draw(command, name, Path(temporary), check="--check" in sys.argv)
