#!/bin/bash
# Every problem in a folder. The array's tasks take the files in turn, so any number of tasks will do.
#
#   sbatch --array=0-9 array.sbatch COMMAND PROBLEMS RESULTS [options]
#
# RESULTS receives NAME.json and the solution of each file. A task fails if a file of its own gave an error.
#
#SBATCH --job-name=specopt-array
#SBATCH --array=0-3
#SBATCH --ntasks=2
#SBATCH --time=1:00:00

# Slurm runs a copy of this script, and remembers where the original lies.
# shellcheck source=job_scripts/site.sh
. "$(scontrol show job "$SLURM_JOB_ID" | sed -n '/^ *Command=/{s/^[^=]*=//;s|[^/]*\.sbatch.*||p;q}')site.sh" || exit 1

command=$1 problems=$2 results=${3:?"usage: sbatch array.sbatch COMMAND PROBLEMS RESULTS [options]"}
shift 3
files=("$problems"/*)
[ -e "${files[0]}" ] || { echo "$problems holds no problems" >&2 && exit 2; }
mkdir -p "$results" || exit 2

failed=0
first=$(((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN) / SLURM_ARRAY_TASK_STEP))
for ((k = first; k < ${#files[@]}; k += SLURM_ARRAY_TASK_COUNT)); do
  [ -f "${files[k]}" ] || continue
  name=${files[k]##*/}
  # The extension tells ncm which format to write.
  if [ "$command" = ncm ]; then solution=nearest-$name; else solution=$name.sol; fi
  launch "$SPECOPT" "$command" "${files[k]}" -o "$results/$solution" -report "$results/$name.json" "$@"
  case $? in 0 | 3 | 4) ;; *) failed=1 ;; esac
done
exit $failed
