# Sourced by start, backup, restore and clean. The settings are described in docs/recipes/server.md.
# Passwords stay in the environment: none is ever part of an address or a command line.

fail() {
    echo "$(basename "$0"): $1" >&2
    exit "${2:-2}"
}

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
export MLFLOW_DISABLE_TELEMETRY=true MLFLOW_MODEL_CATALOG_URI=
export AWS_EC2_METADATA_DISABLED=${AWS_EC2_METADATA_DISABLED:-true}

if [[ -z ${PYTHON:-} ]]; then
    PYTHON=python3
    [[ ! -x $here/../.venv/bin/python ]] || PYTHON=$here/../.venv/bin/python
fi

# Debian keeps PostgreSQL's programs off PATH.
if ! command -v pg_ctl >/dev/null; then
    newest=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)
    PATH=$PATH:$newest
fi

use_folder() {
    mkdir -p -- "$1" || fail "cannot create $1"
    folder=$(cd -- "$1" && pwd)
    artifacts=${MLFLOW_ARTIFACTS_DESTINATION:-$folder/artifacts}
    [[ $artifacts == *://* ]] || mkdir -p -m 700 -- "$artifacts"
}

require_modules() {
    "$PYTHON" -c 'import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))' "$@" ||
        fail "$PYTHON lacks the server's packages; pip install 'precip-tune[server]', or set PYTHON"
}

# PostgreSQL refuses to run as root.
as_database_owner() {
    if ((EUID == 0)); then (cd / && runuser -u postgres -- "$@"); else "$@"; fi
}

own_pg_ctl() {
    as_database_owner "$(command -v pg_ctl)" --pgdata "$folder/postgres/data" "$@" >/dev/null
}

# Use the database that PGHOST names. Without one, run our own in the folder, with no network port.
own_database=false
started_database=false
use_database() {
    export PGDATABASE=${PGDATABASE:-mlflow} PGCONNECT_TIMEOUT=${PGCONNECT_TIMEOUT:-10}
    [[ -z ${PGHOST:-} ]] || return 0
    command -v pg_ctl >/dev/null || fail "PostgreSQL is not installed; install it, or set PGHOST"
    own_database=true
    export PGHOST=$folder/postgres PGPORT=5432 PGUSER=mlflow
    mkdir -p -m 700 "$PGHOST"  # these permissions guard the socket
    ((EUID != 0)) || chown postgres "$PGHOST"
    as_database_owner test -w "$PGHOST" ||
        fail "the user postgres cannot reach $folder; choose a folder it can, or do not run as root"
    [[ -f $PGHOST/data/PG_VERSION ]] ||
        own_pg_ctl initdb --options "--username mlflow --auth trust --encoding UTF8 --locale C"
    if ! own_pg_ctl status; then
        own_pg_ctl start --wait --log "$PGHOST/log" \
            --options "-c listen_addresses= -k $(printf %q "$PGHOST")" ||
            fail "PostgreSQL did not start; see $PGHOST/log" 1
        started_database=true
    fi
    psql --no-psqlrc --command '' 2>/dev/null || createdb
}

stop_database_if_started() {
    if $started_database; then own_pg_ctl stop --mode fast; fi
}

# copy_bucket download|upload FOLDER
copy_bucket() {
    "$PYTHON" - "$1" "$artifacts" "$2" <<'PY'
import sys

from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

direction, store, folder = sys.argv[1:]
repository = get_artifact_repository(store)
if direction == "upload":
    repository.log_artifacts(folder)
elif repository.list_artifacts():
    repository.download_artifacts("", folder)
PY
}
