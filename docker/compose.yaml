# A team's tracking server and a Ray cluster on one host. See docs/recipes/cluster.md.
# The three secrets have no defaults: set them in the environment or in docker/.env.
name: precip-tune

x-image: &image
  image: precip-tune
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-health: &health
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 60s

services:
  postgres:
    image: postgres:17 # the version of the image's pg_dump
    restart: unless-stopped
    environment:
      POSTGRES_USER: mlflow
      POSTGRES_DB: mlflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes: ["database:/var/lib/postgresql/data"]
    networks: [database]
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, mlflow]

  mlflow:
    <<: *image
    command: [/opt/precip-tune/tracking/start, /srv/tracking]
    environment:
      MLFLOW_AUTH_ADMIN_PASSWORD: ${MLFLOW_AUTH_ADMIN_PASSWORD:?choose a password for MLflow}
      MLFLOW_HOST: 0.0.0.0
      MLFLOW_SERVER_ALLOWED_HOSTS: ${MLFLOW_SERVER_ALLOWED_HOSTS:-mlflow:5000}
      PGHOST: postgres
      PGUSER: mlflow
      PGDATABASE: mlflow
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes: ["artifacts:/srv/tracking"]
    networks: [default, database]
    ports: ["127.0.0.1:${MLFLOW_PORT:-5000}:5000"] # on a Mac, AirPlay has port 5000
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:5000/health"]

  head:
    <<: *image
    command:
      - /opt/precip-tune/docker/ray-node
      - head
      - --num-cpus=0
      - --dashboard-host=0.0.0.0
      - &store --object-store-memory=1000000000 # within shm_size, or Ray keeps it on the disk
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?make a token with openssl rand -hex 32}
      # For jobs sent with `ray job submit`, which run here.
      MLFLOW_TRACKING_URI: http://mlflow:5000
      MLFLOW_TRACKING_USERNAME: admin
      MLFLOW_TRACKING_PASSWORD: ${MLFLOW_AUTH_ADMIN_PASSWORD:?choose a password for MLflow}
    shm_size: 1gb
    volumes: ["work:/work"] # results wait here while the tracking server is away
    ports: ["127.0.0.1:8265:8265", "127.0.0.1:10001:10001"]
    depends_on:
      mlflow: {condition: service_healthy}
    healthcheck: &ray-health
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:52365/api/local_raylet_healthz"]

  worker:
    <<: *image
    command:
      [/opt/precip-tune/docker/ray-node, worker, "head:6379", "--num-cpus=${WORKER_CPUS:-1}", *store]
    environment:
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?make a token with openssl rand -hex 32}
    shm_size: 1gb
    deploy:
      replicas: 2
    depends_on:
      head: {condition: service_healthy}
    healthcheck: *ray-health

networks:
  default: {}
  database: {internal: true}

volumes:
  database: {}
  artifacts: {}
  work: {}
