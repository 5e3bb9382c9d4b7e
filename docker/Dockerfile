# One image for the tracking server, the Ray nodes and the command itself.
# From the top of the repository: docker build --file docker/Dockerfile --tag precip-tune .
# The base may be any Debian with Python 3.11 and its venv module.
ARG BASE=python:3.11-slim-trixie
FROM $BASE AS build
RUN python3 -m venv /opt/venv
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY precip_tune precip_tune
COPY search_spaces search_spaces
RUN /opt/venv/bin/pip install --no-cache-dir --constraint constraints.txt '.[cluster,server]'

FROM $BASE
# PostgreSQL's client is for backups, and wget for health checks, KubeRay's too.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-client wget \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --create-home precip \
    && install --directory --owner precip /srv/tracking /work
COPY --from=build /opt/venv /opt/venv
COPY tracking /opt/precip-tune/tracking
COPY docker/ray-node /opt/precip-tune/docker/ray-node
ENV PATH=/opt/venv/bin:$PATH \
    MLFLOW_DISABLE_TELEMETRY=true \
    RAY_USAGE_STATS_ENABLED=0
USER 1000
WORKDIR /work
CMD ["precip-tune", "--help"]
