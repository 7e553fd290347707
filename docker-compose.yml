# Set CROSSLAYER_TOKEN and REDIS_PASSWORD, here or in .env, then: docker compose up --build --scale worker=2
name: crosslayer

x-crosslayer: &crosslayer
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-redis-url: &redis-url "redis://:${REDIS_PASSWORD:?set it to letters and digits}@redis:6379/0"
x-token: &token "${CROSSLAYER_TOKEN:?set it to a long random text}"

services:
  redis:
    image: redis:7-alpine
    command:
      - redis-server
      - --port
      - "6379"
      - --requirepass
      - ${REDIS_PASSWORD:?set it to letters and digits}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it to letters and digits}
    volumes: ["redis-data:/data"]
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s
      start_period: 60s

  api:
    <<: *crosslayer
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    environment:
      CROSSLAYER_REDIS_URL: *redis-url
      CROSSLAYER_TOKEN: *token
    ports: ["127.0.0.1:8000:8000"]
    depends_on:
      redis: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 5s
      start_period: 30s

  worker:
    <<: *crosslayer
    command: [worker]
    environment:
      CROSSLAYER_REDIS_URL: *redis-url
    depends_on:
      redis: {condition: service_healthy}
    healthcheck:
      test: [CMD, crosslayer, worker, --check]
      interval: 30s
      start_period: 300s

  simulator:
    <<: *crosslayer
    command: [simulate, --url, "http://api:8000", --intervals, "${SIMULATED_INTERVALS:-0}", --period-s, "1"]
    environment:
      CROSSLAYER_TOKEN: *token
    restart: on-failure
    depends_on:
      api: {condition: service_healthy}
      worker: {condition: service_healthy}

volumes:
  redis-data:
