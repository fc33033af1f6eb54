# docs/operations.md has the steps. POSTGRES_PASSWORD goes in docker/.env.
name: dabs

x-dabs: &dabs
  build:
    context: ..
    dockerfile: docker/Dockerfile
  environment:
    DATABASE_URL: postgres://dabs@postgres/dabs
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in docker/.env}
  depends_on:
    postgres:
      condition: service_healthy
  restart: unless-stopped
  # Open requests and training get 20 s to finish and save.
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  postgres:
    image: ${POSTGRES_IMAGE:-postgres:17}
    environment:
      POSTGRES_USER: dabs
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in docker/.env}
      PGDATA: /var/lib/postgresql/data
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the image's first start runs a server that has only a socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, dabs]
      interval: 5s
      retries: 12
    restart: unless-stopped

  api:
    <<: *dabs
    command: [serve, --workers, "0"]
    ports: ["${DABS_PUBLISH:-127.0.0.1:8080}:8080"]

  worker:
    <<: *dabs
    command: [worker, --device, cpu]
    healthcheck:
      test: [CMD, dabs, health, --worker]

  gpu-worker:
    <<: *dabs
    profiles: [gpu]
    build:
      context: ..
      dockerfile: docker/Dockerfile.cuda
    deploy:
      resources:
        reservations:
          devices:
            - driver: nvidia
              count: 1
              capabilities: [gpu]

volumes:
  database:
