#!/usr/bin/env bash
# Usage: boot.sh FOLDER COMMAND...
# The node's first process, started by isolate.sh. It gives the node a private copy of every path
# that Kubernetes insists on writing, then runs COMMAND and reaps orphans until that ends.
set -euo pipefail
[[ $$ == 1 ]] || { echo 'boot.sh changes mounts, so only isolate.sh may start it' >&2 && exit 2; }
folder=$1
shift

# /sys must show this namespace's network devices and cgroups.
hierarchies=$(findmnt --noheadings --raw --types cgroup,cgroup2 --output TARGET,FSTYPE,FS-OPTIONS)
[[ -e /sys/fs/cgroup/cgroup.controllers ]] && unified=true || unified=false
umount --lazy /sys
mount -t sysfs sysfs /sys
$unified || mount -t tmpfs tmpfs /sys/fs/cgroup
while read -r target type options; do
  [[ $target == /sys/fs/cgroup* ]] || continue
  mkdir -p "$target"
  mount -t "$type" -o "$options" "$type" "$target"
done <<<"$hierarchies"
if $unified; then
  mkdir /sys/fs/cgroup/init
  while read -r pid; do [[ $pid == 0 ]] || echo "$pid" >/sys/fs/cgroup/init/cgroup.procs; done </sys/fs/cgroup/cgroup.procs
fi

mount -t tmpfs tmpfs /run
mount -t tmpfs tmpfs /var/log
mkdir "$folder"/{var-lib,var-lib-work}
mount -t overlay -o "lowerdir=/var/lib,upperdir=$folder/var-lib,workdir=$folder/var-lib-work" overlay /var/lib

# The kubelet sets these for the whole machine. Here it reads and writes plain files.
for setting in vm/overcommit_memory vm/panic_on_oom kernel/panic kernel/panic_on_oops kernel/keys/root_max{keys,bytes}; do
  cat "/proc/sys/$setting" >"/run/${setting//\//.}"
  mount --bind "/run/${setting//\//.}" "/proc/sys/$setting"
done

echo 'nameserver 127.0.0.1' >/run/resolv.conf
[[ ! -e /etc/resolv.conf ]] || mount --bind /run/resolv.conf /etc/resolv.conf

# Some kernels lack the parts of nftables that kube-proxy needs.
mkdir /run/bin
for program in ip{,6}tables{,-save,-restore}; do ln -s "$(command -v xtables-legacy-multi)" "/run/bin/$program"; done
export PATH=/run/bin:$PATH

hostname e2e-node
mount --make-rshared /
"$@"
exit
