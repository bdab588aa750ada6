#!/usr/bin/env bash
#SBATCH --job-name=island-ris
# One MPI job that saves before its time limit and requeues itself. Its arguments are flags of
# `run`. With SHARD_COUNT and SHARD_FOLDER set, it is one task of an array.
set -uo pipefail
python=${ISLAND_RIS_PYTHON:-python}

if [ -n "${SHARD_COUNT:-}" ]; then
    set -- "$@" --shard="$SLURM_ARRAY_TASK_ID/$SHARD_COUNT" --no-plot \
        --output="$SHARD_FOLDER/shard-$SLURM_ARRAY_TASK_ID.nc"
fi

step='' warned=''
trap 'warned=yes; [ -z "$step" ] || kill -USR1 "$step"' USR1

# srun must speak the start-up protocol of the MPI library. Set SRUN_MPI for another one.
if [ -z "${SRUN_MPI:-}" ]; then
    library=$("$python" -m mpi4py --mpi-lib-version 2>/dev/null)
    case $library in "Open MPI"*) SRUN_MPI=pmix ;; *) SRUN_MPI=pmi2 ;; esac
fi

status=75
if [ -z "$warned" ]; then
    srun --mpi="$SRUN_MPI" --kill-on-bad-exit "$python" -m island_ris run "$@" --resume &
    step=$!
    # A signal interrupts wait, so wait until the step has really ended.
    while kill -0 "$step" 2>/dev/null; do wait "$step"; done
    wait "$step"
    status=$?
fi

# Only our own warning requeues: a job that someone cancelled stays cancelled. The warning kills
# a step that is still starting, which loses nothing, so any status but 0 and 2 counts.
if [ -n "$warned" ] && [ "$status" -ne 0 ] && [ "$status" -ne 2 ]; then
    if [ "${SLURM_RESTART_COUNT:-0}" -lt "${MAX_REQUEUES:-100}" ]; then
        echo "Saved before the time limit; requeueing" >&2
        scontrol requeue "${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}"
    else
        echo "Saved, and MAX_REQUEUES is reached; submit the same command to go on" >&2
    fi
fi
exit "$status"
