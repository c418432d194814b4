#!/bin/bash
# A solve that outlasts the time limit: two minutes before it, the job saves its state and goes back in the queue.
#
#   sbatch long.sbatch NAME solve problem.dat-s -o problem.sol [options]
#
# It keeps NAME.checkpoint and the report NAME.json. Submitted again, on any number of nodes, it goes on from there.
#
#SBATCH --job-name=specopt-long
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --time=12:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# Slurm runs a copy of this script, and remembers where the original lies.
# shellcheck source=job_scripts/site.sh
. "$(scontrol show job "$SLURM_JOB_ID" | sed -n '/^ *Command=/{s/^[^=]*=//;s|[^/]*\.sbatch.*||p;q}')site.sh" || exit 1

name=${1:?"usage: sbatch long.sbatch NAME COMMAND INPUT [options]"}
shift
[ ! -e "$name.checkpoint" ] || set -- "$@" -restart "$name.checkpoint"

# scancel sends SIGTERM: wait for the ranks to save, and stay out of the queue.
trap MOST_REQUEUES=0 TERM
launch "$SPECOPT" "$@" -checkpoint "$name.checkpoint" -report "$name.json"
code=$?
if ((code == 4 && ${SLURM_RESTART_COUNT:-0} < MOST_REQUEUES)) && grep -q '"status": "interrupted"' "$name.json"; then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit $code
