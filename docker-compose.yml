# The production set-up on one host. The API listens beyond loopback, so it needs a key first:
#
#   echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env
#   docker compose run --rm api keys create --project lab
#   docker compose up --detach
#
# Any PEAKBRIDGE_* setting can be added to .env; docs/reference/settings.md lists them.
name: peakbridge

x-peakbridge: &peakbridge
  build: .
  init: true
  env_file:
    - path: .env
      required: false
  # These win over the file, so each must take its value from there, or from the shell.
  environment:
    PEAKBRIDGE_DATABASE_URL: ${PEAKBRIDGE_DATABASE_URL:-postgresql://peakbridge@postgres/peakbridge}
    PEAKBRIDGE_BROKER_URL: ${PEAKBRIDGE_BROKER_URL:-redis://redis:6379/0}
    PEAKBRIDGE_WEBHOOK_ALLOW: ${PEAKBRIDGE_WEBHOOK_ALLOW:-}
    # Kept out of the URL, where some characters would need escaping.
    PGPASSWORD: &password ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}

x-after-migration: &after-migration
  migrate:
    condition: service_completed_successfully
  redis:
    condition: service_healthy

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: peakbridge
      POSTGRES_PASSWORD: *password
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that initialises the database answers on its socket only.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "peakbridge"]
      interval: 3s
      retries: 40

  redis:
    image: redis:7
    restart: unless-stopped
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 3s
      retries: 40

  migrate:
    <<: *peakbridge
    command: ["migrate"]
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *peakbridge
    command: ["serve", "--host", "0.0.0.0", "--port", "8000"]
    restart: unless-stopped
    depends_on: *after-migration
    stop_grace_period: 30s
    ports:
      - "${API_PORT:-8000}:8000"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8000/readyz", timeout=4)
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *peakbridge
    command: ["worker"]
    restart: unless-stopped
    depends_on: *after-migration
    # Time to finish the running jobs. One that is cut off runs again.
    stop_grace_period: 5m

volumes:
  postgres:
  redis:
