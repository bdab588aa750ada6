#!/usr/bin/env bash
#SBATCH --job-name=island-ris-report
# Run the arguments as one command. Unlike sbatch --wrap, no shell reads them again.
exec "$@"
