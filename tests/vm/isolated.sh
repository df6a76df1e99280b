#!/usr/bin/env bash
# Runs a command as root on a private host that has libvirt, an ordinary user and no way out.
# The host serves what image.sh made in the folder $1: the image under Debian's own address, and
# the mirror. All processes end with the command.
set -euo pipefail
if ((BASHPID != 1)); then
  exec unshare --net --mount --uts --ipc --pid --fork --kill-child --mount-proc "$0" "$@"
fi
out=$(realpath "$1")
shift
cd "$(dirname "$0")/../.."
lab=$out/host
rm -rf "$lab"

# The user cannot pass through a private home folder, so the files are mounted elsewhere.
hide_this_machine() {
  local folder
  mkdir -p "$lab"/{etc,work}
  mount -t overlay overlay -o "lowerdir=/etc,upperdir=$lab/etc,workdir=$lab/work" /etc
  mount -t sysfs sysfs /sys
  mount -t tmpfs tmpfs /run
  for folder in /etc/libvirt /var/{lib,log,cache}/libvirt /srv; do
    mkdir -p "$lab/own$folder"
    mount --bind "$lab/own$folder" "$folder"
  done
  rm -f /etc/resolv.conf /etc/hosts
  touch /etc/resolv.conf
  echo "127.0.0.1 localhost $HOSTNAME cloud.debian.org" >/etc/hosts
  ip link set lo up
  ip address add 198.18.0.1/32 dev lo
}

serve() {
  local folder=$lab/site/images/cloud/trixie/latest
  mkdir -p "$folder"
  ln "$out/image.qcow2" "$folder/debian-13-generic-amd64.qcow2"
  (cd "$folder" && sha512sum -- *.qcow2 >SHA512SUMS)
  openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=cloud.debian.org -keyout "$lab/key.pem" \
    -addext subjectAltName=DNS:cloud.debian.org -out /srv/site.pem 2>/dev/null
  (cd "$lab/site" && exec openssl s_server -quiet -WWW -accept 127.0.0.1:443 \
    -key "$lab/key.pem" -cert /srv/site.pem) &>"$lab/site.log" &
  python3 -m http.server --bind 198.18.0.1 --directory "$out/mirror" 80 &>"$lab/mirror.log" &
}

start_libvirt() {
  printf '%s\n' 'cgroup_controllers = []' 'security_driver = "none"' 'namespaces = []' \
    >/etc/libvirt/qemu.conf
  printf '%s\n' 'unix_sock_group = "libvirt"' 'unix_sock_rw_perms = "0770"' 'auth_unix_rw = "none"' \
    >/etc/libvirt/libvirtd.conf
  mkdir /var/lib/libvirt/images
  virtlogd --daemon
  libvirtd --daemon
}

hide_this_machine
# Its id is not the 1000 that the first user of a guest gets.
useradd --uid 4321 --groups libvirt --home-dir /srv/teacher --create-home teacher
chmod 700 /srv/teacher
serve
start_libvirt
"$@"
