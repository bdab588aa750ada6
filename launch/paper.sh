#!/usr/bin/env bash
# Run the paper's four panels at a size for a laptop, and draw them. Run it again to resume.
# Usage: launch/paper.sh [FOLDER [flags of run...]]
# shellcheck source=launch/environment.sh
source "$(dirname "$0")/environment.sh"
folder=${1:-results/paper}
[ $# -eq 0 ] || shift

for panel in a b c d; do
    on_ranks run --preset "paper-$panel" \
        --output "$folder/paper-$panel.nc" --resume --no-plot "$@"
    "$checkout/launch/draw_panel.sh" "$folder" "$panel"
done
