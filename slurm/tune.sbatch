#!/usr/bin/env bash
# Run a study on the nodes of a SLURM allocation, and go on with it after each time limit.
#   sbatch --nodes 4 --time 2:00:00 slurm/tune.sbatch rain.csv --name my-gauge --trials 5000
# What follows the script's name goes to `precip-tune tune`. Submit it with the environment active,
# from the clone or with the path of docker/ray-node in RAY_NODE.
#SBATCH --job-name precip-tune
#SBATCH --exclusive
#SBATCH --ntasks-per-node 1
#SBATCH --requeue
#SBATCH --open-mode append
#SBATCH --signal B:USR1@60
set -euo pipefail

fail() {
    echo "tune.sbatch: $1" >&2
    exit 2
}

ray_node=$(realpath -m "${RAY_NODE:-docker/ray-node}")
[[ -x $ray_node ]] || fail "there is no $ray_node; set RAY_NODE to the path of docker/ray-node"
command -v precip-tune >/dev/null || fail "activate precip-tune's environment before sbatch"

# The token lives only in the environment of this job's processes.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN
log=$(mktemp)
nodes=() tune=
trap 'kill "${nodes[@]}" 2>/dev/null || true; rm -f "$log"' EXIT

# Near the time limit: end the study cleanly, and return to the queue.
queue_again() {
    [[ -z $tune ]] || { kill "$tune" && wait "$tune" && exit; } || true
    ((${SLURM_RESTART_COUNT:-0} < ${MOST_RESTARTS:-20})) ||
        fail "the study has not ended after ${MOST_RESTARTS:-20} restarts; submit it again to go on"
    echo "tune.sbatch: the time is nearly over, so the job returns to the queue"
    scontrol requeue "$SLURM_JOB_ID"
    exit
}
trap queue_again USR1

# This script runs on the first node, which becomes the head. A busy one may miss Ray's 30 s.
for _ in 1 2 3; do
    "$ray_node" head --num-cpus "$SLURM_CPUS_ON_NODE" --include-dashboard false >"$log" 2>&1 &
    nodes=($!)
    while kill -0 "${nodes[0]}" 2>/dev/null; do
        grep -q "Ray runtime started" "$log" && break 2
        sleep 1
    done
done
grep -q "Ray runtime started" "$log" || fail "Ray did not start: $(tail -n 1 "$log")"
head=$(sed -nE "s/.*--address='([^']+)'.*/\1/p" "$log" | head -n 1)
if ((others = SLURM_JOB_NUM_NODES - 1)); then
    srun --nodes "$others" --ntasks "$others" --exclude "$SLURMD_NODENAME" --whole --no-kill \
        --output none bash -c 'exec "$0" worker "$1" --num-cpus "$SLURM_CPUS_ON_NODE"' \
        "$ray_node" "$head" &
    nodes+=($!)
fi

# --resume also begins a study that does not exist yet.
precip-tune tune "$@" --resume --ray-address "$head" &
tune=$!
wait "$tune"
