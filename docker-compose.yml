# PostgreSQL, two replicas and a proxy. docs/deployment.md says how to start it and how to turn on TLS.

x-replica: &replica
  build: .
  environment:
    SUREFOOT_DATABASE_URL: postgresql://surefoot@database/surefoot
    # Apart from the URL, where some characters would need escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in the file .env}
    SUREFOOT_CORS_ORIGINS: ${SUREFOOT_CORS_ORIGINS:-}
  depends_on:
    database:
      condition: service_healthy
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 40s
  restart: unless-stopped

services:
  database:
    image: postgres:15
    environment:
      POSTGRES_USER: surefoot
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in the file .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # By TCP, as the server that runs during the first set-up listens on a socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, surefoot]
      interval: 2s
      retries: 30
    restart: unless-stopped

  replica-1: *replica
  replica-2: *replica

  proxy:
    image: caddy:2
    environment:
      SUREFOOT_SITE: ${SUREFOOT_SITE:-http://:8000}
      SUREFOOT_REPLICAS: replica-1:8000 replica-2:8000
    ports:
      - "8000:8000"
    volumes:
      - ./deploy/Caddyfile:/etc/caddy/Caddyfile:ro
      - certificates:/data
    depends_on: [replica-1, replica-2]
    restart: unless-stopped

volumes:
  database:
  certificates:
