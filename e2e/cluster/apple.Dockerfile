# Packs the programs of APPLE_BIN. What a pod can tell of the image is as in foundationdb/foundationdb: the paths, the
# user fdb beside root as the default, FDB_CLUSTER_FILE, and no Node.js.
ARG BASE_IMAGE

FROM ${BASE_IMAGE} AS programs
COPY libraries /tmp/libraries
RUN cd /tmp/libraries && for each in *; do ldconfig -p | grep -qF "$each " || cp "$each" /usr/lib; done \
  && ldconfig && rm -r /tmp/libraries \
  && groupadd --gid 4059 fdb && useradd --uid 4059 --gid 4059 --no-create-home fdb \
  && install --directory --owner fdb --group fdb /var/fdb /var/fdb/logs /var/fdb/tmp /var/fdb/lib
COPY bin /usr/bin
ENV FDB_CLUSTER_FILE=/var/fdb/fdb.cluster

FROM programs AS client
COPY client /opt/client
ENV PATH=/opt/client:$PATH
USER 4059:4059

FROM programs AS server
RUN rm -r /usr/local/bin/node /usr/local/bin/npm /usr/local/lib/node_modules
VOLUME /var/fdb/data
