#!/usr/bin/env bash
# Usage: base-image.sh NAME NODE NPM_FOLDER
# Makes a stand-in for the public Node.js image from Debian's packages and this machine's Node.js, so nothing is pulled.
set -euo pipefail
name=$1 node=$2 npm=$3

container=$(buildah from scratch)
trap 'buildah rm "$container" >/dev/null' EXIT
root=$(buildah mount "$container")

mmdebstrap --quiet --variant=apt --include=libatomic1 --format=tar \
  --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
  --dpkgopt='path-exclude=/usr/share/man/*' bookworm | tar --extract --exclude './dev/*' --directory "$root"
install -D "$node" "$root/usr/local/bin/node"
mkdir -p "$root/usr/local/lib/node_modules"
cp -R "$npm" "$root/usr/local/lib/node_modules/npm"
ln -s ../lib/node_modules/npm/bin/npm-cli.js "$root/usr/local/bin/npm"

# npm in the build must reach the registry the way it does on this machine.
settings=$root/usr/local/etc/npmrc
install -D /dev/null "$settings"
echo "registry=$(npm config get registry)" >>"$settings"
if [[ -n ${NODE_EXTRA_CA_CERTS:-} ]]; then
  install -m 644 "$NODE_EXTRA_CA_CERTS" "$root/usr/local/etc/registry-ca.pem"
  echo cafile=/usr/local/etc/registry-ca.pem >>"$settings"
fi

buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
buildah commit --quiet "$container" "$name"
