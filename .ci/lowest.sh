#!/usr/bin/env bash
# Run a study, its reports and each kind of file on the lowest versions that pyproject.toml allows.
# Usage: .ci/lowest.sh PYTHON, where PYTHON is old enough to have wheels of those versions.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

"$1" -m venv "$folder/venv"
cd "$folder"
export PATH=$folder/venv/bin:$PATH
python - "$checkout/pyproject.toml" >lowest.txt <<'PINS'
import sys, tomllib
project = tomllib.load(open(sys.argv[1], "rb"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["mpich"]:
    print(requirement.replace(">=", "=="))
PINS
pip install --quiet --no-compile --only-binary :all: --requirement lowest.txt
export PYTHONPATH=$checkout

island_ris() { python -m island_ris "$@"; }
small=(--set=aps=6 --set=users=4 --elements=16)
study=("${small[@]}" --islands=2 --generations=5 --resume)
mpirun -n 2 python -m island_ris "${study[@]}" --realizations=2 --no-plot
island_ris "${study[@]}" --realizations=3
island_ris plot results.nc
island_ris phases results.nc --realization=0 --output=phases.mat
for kind in nc mat npz; do
    island_ris scenario "${small[@]}" --output="drop.$kind"
    island_ris evaluate "drop.$kind" --phases=phases.mat
done
test -s results_cdf.png
