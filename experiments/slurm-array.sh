#!/usr/bin/env bash
# One study as a SLURM job array. With whitebox-mpc on the PATH and a shared file system:
#   sbatch experiments/slurm-array.sh experiments/buildings.toml results/buildings
# Submit it again to take up whatever failed or ran out of time.
#SBATCH --job-name=whitebox-mpc
#SBATCH --array=1-8
#SBATCH --cpus-per-task=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
set -euo pipefail

whitebox-mpc study "$1" --out "$2" \
  --shard "${SLURM_ARRAY_TASK_ID}/${SLURM_ARRAY_TASK_COUNT}" --jobs "${SLURM_CPUS_PER_TASK}"
