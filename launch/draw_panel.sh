#!/usr/bin/env bash
# Draw one of the paper's panels as PNG, PDF and SVG. Usage: launch/draw_panel.sh FOLDER a|b|c|d
set -euo pipefail
folder=$1 panel=$2
kind=cdf
[ "$panel" != a ] || kind=convergence
exec "${ISLAND_RIS_PYTHON:-python}" -m island_ris plot --kind "$kind" --format png,pdf,svg \
    --output="$folder/panel-$panel" -- "$folder/paper-$panel"*.nc
