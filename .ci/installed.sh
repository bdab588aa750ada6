#!/usr/bin/env bash
# Install the package outside the checkout, and run the default study and a preset under mpirun.
# Then run the tutorial, and the gallery's commands on tiny studies.
# Usage: .ci/installed.sh PYTHON wheel|git [flags of run]
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

"$1" -m venv "$folder/venv"
cd "$folder"
export PATH=$folder/venv/bin:$PATH
if [ "$2" = wheel ]; then
    pip wheel --quiet --no-deps "$checkout"
    pip install --quiet --no-compile "$(echo island_ris-*.whl)[mpich]"
else # the pip of Python 3.11 refuses a URL with no host
    pip install --quiet --no-compile "island_ris[mpich] @ git+file://localhost$checkout"
fi

mpirun -n 2 python -m island_ris "${@:3}"
mpirun -n 2 island-ris --preset hotspot --realizations 1 --generations 5
test -s results_cdf.png -a -s hotspot_cdf.png

python - "$checkout/docs/tutorial.ipynb" <<'CELLS'
import json, sys
with open(sys.argv[1], encoding="utf-8") as file:
    cells = json.load(file)["cells"]
exec("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"), {})
CELLS
python "$checkout/docs/gallery.py" --check
