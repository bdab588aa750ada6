#!/usr/bin/env bash
# Install everything and run the default study, one rank on each core. Arguments go to island-ris.
# shellcheck source=launch/environment.sh
source "$(dirname "$0")/environment.sh"
on_ranks "$@"
