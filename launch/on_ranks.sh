# Sourced by environment.sh.
# shellcheck shell=bash

# Run island-ris on RANKS ranks. On HUP and USR2, mpirun would die and have its ranks killed, so
# it ignores those, and gets USR1 in their place.
on_ranks() {
    local launcher
    (
        trap '' HUP USR2
        exec mpirun -n "$RANKS" python -m island_ris "$@"
    ) <&0 &
    launcher=$!
    trap 'kill -USR1 "$launcher" 2>/dev/null || true' HUP INT TERM USR1 USR2
    # A signal interrupts wait, so wait until mpirun has really ended.
    while kill -0 "$launcher" 2>/dev/null; do wait "$launcher" || true; done
    trap - HUP INT TERM USR1 USR2
    wait "$launcher"
}
