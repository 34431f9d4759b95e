ARG BASE_IMAGE=node:24-bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY src src
RUN npm run build -- --declaration false \
  && chmod +x dist/cli/main.js \
  && npm ci --ignore-scripts --omit=dev

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="depthgate" \
  org.opencontainers.image.description="Synced order books of crypto exchanges over stdout, REST, WebSocket and Prometheus" \
  org.opencontainers.image.version="0.3.0" \
  org.opencontainers.image.licenses="MIT"
WORKDIR /app
# Root owns the files, so the gateway cannot change them.
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json LICENSE ./
RUN ln -s /app/dist/cli/main.js /usr/local/bin/depthgate

ENV NODE_ENV=production DEPTHGATE_HOST=0.0.0.0
# A number, as Kubernetes cannot check runAsNonRoot against a name.
USER 1000:1000
EXPOSE 8080
# The check cannot see the gateway's flags, so choose another port with DEPTHGATE_PORT.
HEALTHCHECK --interval=15s --timeout=5s --start-period=15s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${Number(process.env.DEPTHGATE_PORT) || 8080}/healthz`).then((reply) => process.exit(reply.ok ? 0 : 1))"]
# No shell and no npm in between, so SIGTERM reaches the gateway.
ENTRYPOINT ["depthgate"]
