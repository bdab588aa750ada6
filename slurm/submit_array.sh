#!/usr/bin/env bash
# Submit a study as an array of shards, then a job that merges and plots them; print both numbers.
# Usage: PARTITION=... ACCOUNT=... slurm/submit_array.sh SHARDS OUTPUT.nc [STUDY.toml] [flags of run]
set -euo pipefail
# shellcheck source=slurm/settings.sh
source "$(dirname "$0")/settings.sh"

if ! [[ ${1:-} =~ ^[1-9][0-9]*$ && ${2:-} == *.nc ]]; then
    refuse "Usage: $0 SHARDS OUTPUT.nc [STUDY.toml] [flags of run]"
fi
output=$2
export SHARD_COUNT=$1 SHARD_FOLDER=${output%.nc}.shards
shift 2
if [ -e "$output" ] && ! [ -d "$SHARD_FOLDER" ]; then
    refuse "$output exists and was not merged from $SHARD_FOLDER; choose another name"
fi

check_study 1 "$@" --shard="0/$SHARD_COUNT" --output="$SHARD_FOLDER/shard-0.nc"
array=$(submit_run --nodes=1 --array="0-$((SHARD_COUNT - 1))" -- "$@")
echo "$array"
submit_after "$array" "$slurm_folder/gather.sh" "$SHARD_FOLDER" "$output"
