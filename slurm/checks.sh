# Sourced by settings.sh: checks its values, and sets WARNING_SECONDS and task_megabytes.
# shellcheck shell=bash

for name in NODES TASKS_PER_NODE; do
    [[ ${!name} =~ ^[1-9][0-9]{0,5}$ ]] || refuse "$name is '${!name}'; expected a count"
done
[[ $MAX_REQUEUES =~ ^[0-9]{1,9}$ ]] || refuse "MAX_REQUEUES is '$MAX_REQUEUES'; expected a count"

[[ $MEMORY_PER_TASK =~ ^([0-9]{1,9})([KMGTkmgt]?)[Bb]?$ ]] ||
    refuse "MEMORY_PER_TASK is '$MEMORY_PER_TASK'; expected a size such as 800M or 2G"
task_megabytes=$((10#${BASH_REMATCH[1]}))
case ${BASH_REMATCH[2]} in
    [Kk]) task_megabytes=$(((task_megabytes + 1023) / 1024)) ;;
    [Gg]) task_megabytes=$((task_megabytes * 1024)) ;;
    [Tt]) task_megabytes=$((task_megabytes * 1024 * 1024)) ;;
esac

# Print a time in any of sbatch's forms as seconds, rounded up to a minute as there. 0 is no limit.
seconds_of() {
    local days=0 hours=0 minutes=0 seconds=0
    case $1 in [Uu][Nn][Ll]* | [Ii][Nn][Ff]* | -1) set -- 0 ;; esac
    [[ $1 =~ ^([0-9]+-)?[0-9]+(:[0-9]+){0,2}$ ]] || return
    case $1 in
        *-*) IFS=-: read -r days hours minutes seconds <<<"$1" ;;
        *:*:*) IFS=: read -r hours minutes seconds <<<"$1" ;;
        *) IFS=: read -r minutes seconds <<<"$1" ;;
    esac
    echo $((((10#$days * 24 + 10#$hours) * 60 + 10#0$minutes + (10#0$seconds + 59) / 60) * 60))
}

limit=$(seconds_of "$TIME_LIMIT") ||
    refuse "TIME_LIMIT is '$TIME_LIMIT'; expected minutes, HH:MM:SS or DAYS-HH:MM:SS"
WARNING_SECONDS=${WARNING_SECONDS:-$((limit > 0 && limit < 720 ? limit / 4 : 180))}
if ! [[ $WARNING_SECONDS =~ ^(0|[1-9][0-9]{0,4})$ ]] || ((WARNING_SECONDS > 65535)); then
    refuse "WARNING_SECONDS is '$WARNING_SECONDS'; expected 0 to 65535"
fi
# The warning may come a minute early, and a job with no time to work would requeue in vain.
early=$((10#$MAX_REQUEUES > 0 ? 60 : 0))
if ((limit > 0 && limit <= WARNING_SECONDS + early)); then
    refuse "TIME_LIMIT is $limit s, which leaves no time to work: the job stops WARNING_SECONDS" \
        "($WARNING_SECONDS s) before it, and up to 60 s earlier. Raise the one, or lower the other"
fi
