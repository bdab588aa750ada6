#!/usr/bin/env bash
# Merge the shards in a folder, then summarise and plot. Usage: slurm/gather.sh FOLDER OUTPUT.nc
set -euo pipefail
island_ris() { "${ISLAND_RIS_PYTHON:-python}" -m island_ris "$@"; }
folder=$1 output=$2

island_ris merge --overwrite --output="$output" -- "$folder"/shard-*.nc

# A sweep has a file for each case, named with the same ending as its shards.
merged=()
for shard in "$folder"/shard-0*.nc; do
    merged+=("${output%.nc}${shard#"$folder"/shard-0}")
done
island_ris summary -- "${merged[@]}"
island_ris plot --kind=cdf --format=png,pdf --output="${output%.nc}_cdf.png" -- "${merged[@]}"
