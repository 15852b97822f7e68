#!/bin/sh
# Starts the program whose name this script was called by.

# A pod's `command` replaces the image's entry point, and Node.js as PID 1 would reap no orphans.
if [ $$ = 1 ]; then exec /usr/bin/tini -- "$0" "$@"; fi

# Left alone, Node.js may take a heap of more than a small container has, and of a fraction of a large one.
heap=
case $NODE_OPTIONS in
*max[-_]old[-_]space[-_]size*) ;;
*)
  for file in /sys/fs/cgroup/memory.max /sys/fs/cgroup/memory/memory.limit_in_bytes; do
    [ -r $file ] && read -r limit <$file || continue
    # No limit reads as "max" under cgroup v2, and as a number of 19 digits under v1.
    if [ "$limit" != max ] && [ ${#limit} -lt 19 ]; then heap=--max-old-space-size=$((limit / 1048576 * 3 / 4)); fi
  done
  ;;
esac

exec node $heap "/opt/fdb-operator/bin/${0##*/}" "$@"
