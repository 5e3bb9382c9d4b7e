#!/usr/bin/env bash
# Run docker/compose.yaml on podman, and tune and promote against it. The images must exist.
# Its argument is the manual's commands that start the stack.
# Start it with `unshare --net`, in an empty folder, so that no container reaches the outside.
set -euo pipefail
ip link set lo up
cp -r "$(dirname "$0")/../../docker" .
compose() { docker-compose --file "$top/docker/compose.yaml" "$@"; }
docker() { "$@"; }
top=$PWD

export DOCKER_HOST=unix://$PWD/podman.sock
podman system service --time 0 "$DOCKER_HOST" &
helpers=($!)
# Without systemd, podman runs no health check by itself.
while sleep 20; do podman ps --quiet | xargs -rn1 podman healthcheck run >/dev/null || true; done &
helpers+=($!)
trap 'compose logs >stack.log; compose down --volumes; kill "${helpers[@]}"' EXIT
until [[ -S podman.sock ]]; do sleep 0.2; done
(eval "$1")
set -a && source docker/.env

export MLFLOW_TRACKING_URI=http://127.0.0.1:5000
export MLFLOW_TRACKING_USERNAME=admin MLFLOW_TRACKING_PASSWORD=$MLFLOW_AUTH_ADMIN_PASSWORD
precip-tune tune --example --space climatology --trials 12 --name stacked --ray-address ray://127.0.0.1:10001
precip-tune promote stacked --as rain --force
compose exec -T mlflow /opt/precip-tune/tracking/backup /srv/tracking /srv/tracking/backup.tar
compose exec -T mlflow /opt/precip-tune/tracking/clean /srv/tracking
compose exec -T head precip-tune forecast rain
