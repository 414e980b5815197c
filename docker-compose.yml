# Holter with PostgreSQL and Redis. See docs/running.md.
#
#   echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env
#   docker compose up --build

x-holter: &holter
  build: .
  init: true
  restart: unless-stopped
  env_file: .env # every variable in it reaches Holter
  environment:
    HOLTER_DATA_DIR: /data
    HOLTER_DATABASE_URL: ${HOLTER_DATABASE_URL:-postgresql://holter@postgres/holter}
    HOLTER_BROKER_URL: ${HOLTER_BROKER_URL:-redis://redis:6379/0}
    HOLTER_URL: ${HOLTER_URL:-http://localhost:8000}
    HOLTER_TIME_ZONE: ${HOLTER_TIME_ZONE:-UTC}
    PGPASSWORD: ${POSTGRES_PASSWORD:?Put a POSTGRES_PASSWORD in .env}
  volumes:
    - files:/data
    - ./certificates:/certificates:ro # for HOLTER_STORAGE_CA_FILE and the like
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

services:
  web:
    <<: *holter
    command: [holter, web, --host, 0.0.0.0, --port, "8000"]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8000/health/web")
      interval: 15s
      timeout: 10s
      start_period: 60s

  worker:
    <<: *holter
    command: [holter, worker]
    stop_grace_period: 1m
    healthcheck:
      test: [CMD, holter, worker, --check]
      interval: 1m
      timeout: 30s
      start_period: 60s

  # Orders over HL7: `docker compose --profile hl7 up`. See docs/hospital.md.
  hl7:
    <<: *holter
    profiles: [hl7]
    command: [env, "HOLTER_HL7_LISTEN=0.0.0.0:2575", holter, hl7]
    ports:
      - ${HOLTER_HL7_LISTEN:-127.0.0.1:2575}:2575
    healthcheck:
      test: [CMD, python, -c, 'import socket; socket.create_connection(("127.0.0.1", 2575))']
      interval: 1m
      start_period: 60s

  postgres:
    image: postgres:15
    user: postgres
    restart: unless-stopped
    environment:
      POSTGRES_USER: holter
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Put a POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, holter]
      interval: 5s
      start_period: 60s

  # It keeps nothing, since the database is the record of work.
  redis:
    image: redis:8
    user: redis
    restart: unless-stopped
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  files:
  database:
