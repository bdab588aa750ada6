# What the scripts in this folder share. Edit the first two lines, or set them in the environment.
# shellcheck shell=bash
PARTITION=${PARTITION:-}
ACCOUNT=${ACCOUNT:-}

# The size of a job. An array task is one node with TASKS_PER_NODE ranks.
NODES=${NODES:-2}
TASKS_PER_NODE=${TASKS_PER_NODE:-32}
MEMORY_PER_TASK=${MEMORY_PER_TASK:-1G}
TIME_LIMIT=${TIME_LIMIT:-04:00:00}
# USR1 comes this many seconds before the limit: enough for one set-up or generation, and to save.
# By default it is 180, or a quarter of a time limit under 12 minutes.
WARNING_SECONDS=${WARNING_SECONDS:-}
# A job that is still not done after this many requeues stops, saved and resumable.
export MAX_REQUEUES=${MAX_REQUEUES:-100}

# Jobs inherit this shell's environment, so load the site's MPI and activate island_ris first.
export ISLAND_RIS_PYTHON=${ISLAND_RIS_PYTHON:-$(command -v python || command -v python3)}

slurm_folder=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

refuse() {
    echo "$*" >&2
    exit 2
}

if [ -z "$PARTITION" ] || [ -z "$ACCOUNT" ]; then
    refuse "Set PARTITION and ACCOUNT, in the environment or in $slurm_folder/settings.sh"
fi
# shellcheck source=slurm/checks.sh
source "$slurm_folder/checks.sh"

# Inside an allocation, that job's variables would reach the new job, where srun obeys them.
if [ -n "${SLURM_JOB_ID:-}" ]; then
    for name in $(compgen -e); do
        case $name in
            SLURM_CONF* | SLURM_CLUSTERS | SLURM_JWT | PMIX_MCA_* | SRUN_MPI) ;;
            SLURM_* | SLURMD_* | SRUN_* | PMI_* | PMIX_*) unset "$name" ;;
        esac
    done
fi
# These are for the scripts to set, whatever the calling shell holds.
unset SHARD_COUNT SHARD_FOLDER ISLAND_RIS_NO_MPI

# Refuse a bad study now, and not after a day in the queue: check_study NODES [place] [flags]
check_study() {
    local words=("${@:2}")
    [ "${2:-}" = place ] || words=(run "${@:2}")
    ISLAND_RIS_NO_MPI=1 SLURM_MEM_PER_NODE=$task_megabytes "$ISLAND_RIS_PYTHON" -m island_ris \
        "${words[@]}" --resume --dry-run --ranks=$(($1 * TASKS_PER_NODE)) >&2
}

# Submit a job and print its number.
submit() {
    local reply
    reply=$(sbatch --parsable --partition="$PARTITION" --account="$ACCOUNT" --export=ALL \
        --time="$TIME_LIMIT" --open-mode=append "$@") || return
    echo "${reply%%;*}"
}

# Submit run.sbatch: submit_run [sbatch options] -- [flags of run]
submit_run() {
    local options=()
    while [ "$1" != -- ]; do
        options+=("$1")
        shift
    done
    shift
    submit --requeue --signal="B:USR1@$WARNING_SECONDS" --ntasks-per-node="$TASKS_PER_NODE" \
        --mem-per-cpu="$MEMORY_PER_TASK" "${options[@]}" "$slurm_folder/run.sbatch" "$@"
}

# Submit one command that starts once a job has succeeded: submit_after JOB COMMAND...
submit_after() {
    submit --dependency="afterok:$1" --kill-on-invalid-dep=yes --ntasks=1 --mem=4G \
        "$slurm_folder/command.sbatch" "${@:2}"
}
