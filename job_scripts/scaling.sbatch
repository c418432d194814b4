#!/bin/bash
# One problem on 1, 2, 4, ... ranks, up to all of the job's.
#
#   sbatch --nodes=4 --ntasks-per-node=16 scaling.sbatch RESULTS solve problem.dat-s [options]
#
# RESULTS receives a report and PETSc's profile for each rank count, and the table scaling.csv.
#
#SBATCH --job-name=specopt-scaling
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --time=1:00:00

# Slurm runs a copy of this script, and remembers where the original lies.
# shellcheck source=job_scripts/site.sh
. "$(scontrol show job "$SLURM_JOB_ID" | sed -n '/^ *Command=/{s/^[^=]*=//;s|[^/]*\.sbatch.*||p;q}')site.sh" || exit 1

results=${1:?"usage: sbatch scaling.sbatch RESULTS COMMAND INPUT [options]"}
shift
mkdir -p "$results" || exit 2
field() { sed -n "s/^ *\"$1\": \"\?\([^\",]*\).*/\1/p" "$results/$ranks.json"; }

echo ranks,nodes,status,iterations,seconds >"$results/scaling.csv"
per_node=$(((SLURM_NTASKS + SLURM_JOB_NUM_NODES - 1) / SLURM_JOB_NUM_NODES))
for ((size = 1; size < 2 * SLURM_NTASKS; size *= 2)); do
  ranks=$((size < SLURM_NTASKS ? size : SLURM_NTASKS))
  nodes=$(((ranks + per_node - 1) / per_node))
  launch --nodes=$nodes --ntasks=$ranks "$SPECOPT" "$@" -report "$results/$ranks.json" -log_view ":$results/$ranks.log"
  code=$?
  case $code in 0 | 3 | 4) ;; *) exit $code ;; esac
  echo "$ranks,$nodes,$(field status),$(field iterations),$(field seconds)" >>"$results/scaling.csv"
done
