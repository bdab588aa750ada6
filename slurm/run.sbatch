#!/usr/bin/env bash
#SBATCH --job-name=island-ris
# One MPI job that saves and requeues itself before its time limit, and when it is preempted. Its
# arguments are flags of `run`, or `place` and its flags.
# With SHARD_COUNT and SHARD_FOLDER set, it is one task of an array.
set -uo pipefail
python=${ISLAND_RIS_PYTHON:-python}
job=${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}
restarts=${SLURM_RESTART_COUNT:-0}

command=run
[ "${1:-}" != place ] || { command=place && shift; }

step='' warned='' ending=''
trap 'warned=yes; [ -z "$step" ] || kill -USR1 "$step"' USR1
# SLURM sends TERM to the ranks too. This script must outlive them, or they die while they save.
trap 'ending=yes' TERM

if [ -n "${SHARD_COUNT:-}" ]; then
    set -- "$@" --shard="$SLURM_ARRAY_TASK_ID/$SHARD_COUNT" --no-plot \
        --output="$SHARD_FOLDER/shard-$SLURM_ARRAY_TASK_ID.nc"
fi

# The folder of the job from which this one was submitted may be gone.
[ -d "${TMPDIR:-/}" ] || unset TMPDIR

# srun must speak the start-up protocol of the MPI library. Set SRUN_MPI for another one.
library=$("$python" -m mpi4py --mpi-lib-version 2>/dev/null)
case $library in "Open MPI"*) protocol=pmix ;; *) protocol=pmi2 ;; esac

# MPICH 5 names its shared memory after the job and step, and cannot start where a kill left that
# name behind. Steps count from 0 again after a requeue, so use up the numbers of earlier starts.
if [[ $library == MPICH* ]]; then
    for ((used = 0; used < restarts; used++)); do
        [ -n "$warned$ending" ] || srun --mpi=none --nodes=1 --ntasks=1 --ntasks-per-node=1 true
    done
fi

status=75
if [ -z "$warned$ending" ]; then
    srun --mpi="${SRUN_MPI:-$protocol}" --export=ALL --kill-on-bad-exit \
        "$python" -m island_ris "$command" "$@" --resume &
    step=$!
    [ -z "$warned" ] || kill -USR1 "$step"
    # A signal interrupts wait, so wait until the step has really ended.
    while kill -0 "$step" 2>/dev/null; do wait "$step"; done
    wait "$step"
    status=$?
    step=''
fi

# With a grace time, only the ranks hear of a preemption, and SLURM takes their stop for a failure.
preempted() {
    [[ $(SLURM_TIME_FORMAT=standard scontrol show job "$job") =~ JobState=RUNNING.*PreemptTime=[0-9] ]]
}

# A job that someone cancelled or stopped stays so. A signal kills a step that is still starting,
# which loses nothing, so any status but 0 and 2 counts.
if [ "$status" -ne 0 ] && [ "$status" -ne 2 ] && { [ -n "$warned" ] || preempted; }; then
    if [ "$restarts" -ge "${MAX_REQUEUES:-100}" ]; then
        echo "Saved, and MAX_REQUEUES is reached; submit the same command to go on" >&2
    elif [ -z "$ending" ]; then
        echo "Saved before the time limit or a preemption; requeueing" >&2
        scontrol requeue "$job" || echo "Not requeued; submit the same command to go on" >&2
    fi
fi
exit "$status"
