#!/usr/bin/env bash
# Makes a stand-in for Debian's cloud image `generic` in the folder $1, and a mirror with the
# packages that provisioning will ask for. Needs root.
# The image is kept, and the mirror is filled again the next time.
set -euo pipefail
out=$(realpath -m "$1")
cd "$(dirname "$0")/../.."
root=$out/root
source tests/vm/chroot.sh

# What the classes SYSTEM_BOOT, CLOUD and GENERIC of debian-cloud-images install for booting.
packages=(
  ca-certificates cloud-guest-utils cloud-init e2fsprogs init iproute2 libnss-myhostname
  libpam-systemd linux-image-amd64 netbase netplan.io openssh-server sudo systemd-resolved udev zstd
)
mirror=http://198.18.0.1 # as in isolated.sh

configure() {
  echo 'datasource_list: [NoCloud, None]' >"$root/etc/cloud/cloud.cfg.d/99_no_metadata_address.cfg"
  echo '/dev/disk/by-label/root / ext4 rw 0 0' >"$root/etc/fstab"
  echo uninitialized >"$root/etc/machine-id"
  echo localhost >"$root/etc/hostname"
  rm "$root"/etc/ssh/ssh_host_*
  in_guest systemctl --quiet enable systemd-networkd
  mkdir -p "$root/boot/grub"
  # The page-table isolation that Linux would choose is slow to emulate.
  printf '%s\n' 'linux /vmlinuz root=LABEL=root ro console=ttyS0 mitigations=off' \
    'initrd /initrd.img' boot >"$root/boot/grub/grub.cfg"
}

# The image takes its packages from the mirror alone, while $root goes on to fill that.
pack() {
  local copy=$out/copy disk=$out/disk.raw
  rm -rf "$copy" "$disk"
  cp -a "$root" "$copy"
  echo "deb [trusted=yes] $mirror/apt ./" >"$copy/etc/apt/sources.list"
  printf '[global]\nno-index = true\nfind-links = %s\ntrusted-host = %s\ncompile = false\n' \
    "$mirror/pip/" "${mirror#*//}" >"$copy/etc/pip.conf"
  ln -sf ../run/systemd/resolve/stub-resolv.conf "$copy/etc/resolv.conf"
  truncate -s 3G "$disk"
  echo 'start=2048, bootable' | sfdisk --quiet "$disk"
  mke2fs -q -t ext4 -L root -E offset=$((2048 * 512)) -d "$copy" "$disk" 3071M
  dd status=none conv=notrunc if=/usr/lib/grub/i386-pc/boot.img of="$disk" bs=440 count=1
  grub-mkimage -O i386-pc -o "$copy/core.img" -p '(hd0,msdos1)/boot/grub' \
    biosdisk part_msdos ext2 linux normal boot
  dd status=none conv=notrunc if="$copy/core.img" of="$disk" bs=512 seek=1
  qemu-img convert -O qcow2 "$disk" "$out/image.part"
  mv "$out/image.part" "$out/image.qcow2"
  rm -rf "$copy" "$disk"
}

fill_mirror() {
  prepare_to_provision
  in_guest bash /vagrant/vagrant/provision.sh
  in_guest sh -ec 'python3 -m venv /tmp/pip && cd /vagrant &&
    /tmp/pip/bin/pip download --quiet -d /tmp/wheels -c constraints.txt ".[dev,sweep]" setuptools wheel'
  # Ryu has no wheel of its own, and builds only with the tools that install_ryu.py names.
  tools="pbr $(grep -oE '(setuptools|wheel)==[0-9.]+' controller/app/install_ryu.py | xargs)"
  in_guest sh -ec "cd /vagrant && /tmp/pip/bin/pip install --quiet -c constraints.txt $tools &&
    /tmp/pip/bin/pip wheel --quiet --no-build-isolation -w /tmp/wheels -c constraints.txt $tools ryu"
  rm -rf "$out/mirror"
  mkdir -p "$out/mirror/apt"
  cp -rl "$root/tmp/wheels" "$out/mirror/pip"
  cp -l "$root"/var/cache/apt/archives/*.deb "$out/mirror/apt"
  (cd "$out/mirror/apt" && apt-ftparchive packages . >Packages)
}

mkdir -p "$out"
if [[ ! -e $out/image.qcow2 ]]; then
  bootstrap trixie "$(IFS=, && echo "${packages[*]}")"
  configure
  pack
fi
fill_mirror
