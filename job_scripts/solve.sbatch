#!/bin/bash
# One solve on several nodes. Two minutes before the time limit, it stops and writes its best point.
#
#   sbatch --nodes=4 solve.sbatch solve problem.dat-s -o problem.sol -report problem.json
#
#SBATCH --job-name=specopt
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --time=1:00:00
#SBATCH --signal=USR1@120

# Slurm runs a copy of this script, and remembers where the original lies.
# shellcheck source=job_scripts/site.sh
. "$(scontrol show job "$SLURM_JOB_ID" | sed -n '/^ *Command=/{s/^[^=]*=//;s|[^/]*\.sbatch.*||p;q}')site.sh" || exit 1

launch "$SPECOPT" "$@"
