# Sourced by the scripts beside it: makes .venv in the checkout, with MPI, and puts it on PATH.
# PYTHON chooses the interpreter, EXTRAS further extras, and RANKS the number of ranks.
# shellcheck shell=bash
set -euo pipefail

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$checkout/.venv

new_enough() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }

if ! [ -x "$venv/bin/pip" ]; then
    for python in ${PYTHON:+"$PYTHON"} python3 python3.14 python3.13 python3.12 python3.11 ""; do
        new_enough "$python" && break
    done
    if [ -z "$python" ]; then
        echo "island_ris needs Python 3.11 or later; name one with PYTHON=/path/to/python" >&2
        exit 2
    fi
    "$python" -m venv "$venv"
fi

extras=mpich${EXTRAS:+,$EXTRAS}
installed=$venv/installed-$extras
if ! cmp -s "$checkout/pyproject.toml" "$installed"; then
    echo "Installing island_ris and MPI into $venv" >&2
    "$venv/bin/python" -m pip install --quiet --editable "${checkout}[$extras]"
    cp "$checkout/pyproject.toml" "$installed"
fi

export PATH=$venv/bin:$PATH
RANKS=${RANKS:-$(python -c 'import psutil; print(psutil.cpu_count(logical=False) or 1)')}

# shellcheck source=launch/on_ranks.sh
source "$checkout/launch/on_ranks.sh"
