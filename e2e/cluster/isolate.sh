#!/usr/bin/env bash
# Usage: isolate.sh FOLDER COMMAND...
# Runs COMMAND on a node of its own, and then removes the node and FOLDER.
#
# The node has its own process, mount, network and cgroup namespaces. When its first process ends, the kernel ends
# every other and drops the mounts and the network, so only the cgroups and FOLDER are left for this script to remove.
set -euo pipefail
folder=$1
name=$(basename "$folder")
cgroups=()
node=

remove() {
  trap '' INT TERM HUP PIPE
  set +e
  [[ $node ]] && kill -KILL "$node" 2>/dev/null && wait "$node" 2>/dev/null
  for cgroup in "${cgroups[@]}"; do
    # runc freezes a container for a moment while it changes its limits, and a frozen process cannot die.
    find "$cgroup" -name freezer.state -exec sh -c 'echo THAWED >"$0"' {} \; 2>/dev/null
  done
  for cgroup in "${cgroups[@]}"; do
    for _ in {1..300}; do
      find "$cgroup" -depth -type d -delete 2>/dev/null
      [[ -d $cgroup ]] || continue 2
      sleep 0.1
    done
    echo "e2e: could not remove $cgroup" >&2
  done
  rm -rf --one-file-system "$folder"
}
trap remove EXIT
trap 'exit 130' INT TERM HUP

if [[ -e /sys/fs/cgroup/cgroup.controllers ]]; then
  # Under cgroup v2 a group that holds processes cannot pass on controllers, so the node's group hangs from the root.
  cgroups=("/sys/fs/cgroup/$name")
  mkdir "${cgroups[0]}"
else
  # Beneath the caller's groups, so that the caller's limits cover the node.
  while IFS=: read -r _ controllers path; do
    hierarchy=${controllers#name=}
    parent=/sys/fs/cgroup/${hierarchy:-unified}$path
    [[ -d $parent ]] || continue
    mkdir "$parent/$name"
    cgroups+=("$parent/$name")
    if [[ $controllers == cpuset ]]; then
      for setting in cpuset.cpus cpuset.mems; do cat "$parent/$setting" >"$parent/$name/$setting"; done
    fi
  done </proc/self/cgroup
fi

(
  for cgroup in "${cgroups[@]}"; do echo $BASHPID >"$cgroup/cgroup.procs"; done
  export E2E_NODE_PID=$BASHPID
  exec setpriv --pdeathsig KILL unshare --pid --kill-child --mount-proc --net --uts --ipc --cgroup \
    bash "$(dirname "$0")/boot.sh" "$@"
) &
node=$!
status=0
wait "$node" || status=$?
node=
exit "$status"
