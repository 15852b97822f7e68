# The operator and the built-in engine. The base must be Debian or Ubuntu with Node.js 20.19 or later, and npm.
ARG BASE_IMAGE=docker.io/library/node:24-bookworm-slim

FROM ${BASE_IMAGE} AS libraries
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --omit=dev --ignore-scripts --no-audit --cache /tmp/npm && rm -r /tmp/npm

FROM ${BASE_IMAGE} AS build
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --cache /tmp/npm && rm -r /tmp/npm
COPY tsconfig.json ./
COPY build build
COPY server server
COPY operator operator
RUN npm run build && rm dist/.tsbuildinfo

FROM ${BASE_IMAGE}
# The user and its home are those of Apple's image, so that one pod template fits both.
RUN apt-get update && apt-get install --yes --no-install-recommends tini && rm -r /var/lib/apt/lists/* \
  && groupadd --gid 4059 fdb && useradd --uid 4059 --gid 4059 --no-create-home --home-dir /var/fdb fdb \
  && install --directory --owner 4059 --group 0 --mode 775 /var/fdb /var/fdb/data /var/fdb/logs
COPY --from=libraries /src/node_modules /opt/fdb-operator/node_modules
COPY package.json image/launch.sh image/link-programs.js /opt/fdb-operator/
RUN node /opt/fdb-operator/link-programs.js
COPY --from=build /src/dist /opt/fdb-operator/dist
USER 4059:4059
WORKDIR /var/fdb
ENTRYPOINT ["/usr/bin/tini", "--"]
CMD ["fdb-operator", "run"]
