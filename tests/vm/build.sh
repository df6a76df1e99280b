#!/usr/bin/env bash
# Makes the disk of a guest in the folder $1, provisioned as Vagrant would. Needs root.
# $2 is the code name of its Debian release.
# Its root file system is kept, and provisioned again the next time.
set -euo pipefail
out=$(realpath -m "$1") release=$2
cd "$(dirname "$0")/../.."
root=$out/root
source tests/vm/chroot.sh

provision() {
  prepare_to_provision
  in_guest bash /vagrant/vagrant/provision.sh
  in_guest bash /vagrant/vagrant/install.sh pytest hypothesis httpx
}

# The guest has no network, so the README's commands install here what they will need there.
prepare_user() {
  in_guest sh -c 'id user >/dev/null 2>&1 || useradd --create-home user'
  echo 'user ALL=(ALL) NOPASSWD: ALL' >"$root/etc/sudoers.d/user"
  echo 'Defaults env_keep += "http_proxy https_proxy no_proxy"' >>"$root/etc/sudoers.d/user"
  in_guest runuser -u user -- sh -ec '
    mkdir -p ~/swaplab && cd ~/swaplab
    find . -mindepth 1 -maxdepth 1 ! -name .venv ! -name .mypy_cache -exec rm -rf {} +
    cp -r --preserve=mode,timestamps /vagrant/. .
    make --silent ryu browser guest lint'
}

pack() {
  rm "$root/usr/sbin/policy-rc.d"
  install -m 644 tests/vm/checks.service "$root/etc/systemd/system"
  cp "$root"/boot/vmlinuz-* "$out/vmlinuz"
  cp "$root"/boot/initrd.img-* "$out/initrd"
  rm -f "$out/root.img"
  mke2fs -q -t ext4 -d "$root" "$out/root.img" 8G
}

mkdir -p "$out"
if [[ ! -e $out/bootstrapped ]]; then
  bootstrap "$release" linux-image-cloud-amd64,sudo,systemd-sysv,udev
  touch "$out/bootstrapped"
  provision # and once more below, which must do no harm
fi
provision
prepare_user
pack
