#!/usr/bin/env bash
# Submit a study as one MPI job over NODES nodes, and print its number. Submit it again to resume.
# Usage: PARTITION=... ACCOUNT=... slurm/submit.sh [STUDY.toml] [flags of run]
#    or: PARTITION=... ACCOUNT=... slurm/submit.sh place [STUDY.toml] --choose COUNT [flags]
set -euo pipefail
# shellcheck source=slurm/settings.sh
source "$(dirname "$0")/settings.sh"

check_study "$NODES" "$@"
submit_run --nodes="$NODES" -- "$@"
