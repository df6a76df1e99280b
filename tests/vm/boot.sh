#!/usr/bin/env bash
# Boots the guest that build.sh made in the folder $1, which runs kernel_checks.py and powers off.
# It has no network device, and its disk stays as it is.
set -euo pipefail
out=$1

# The guest is in software emulation, so that this also works inside another VM.
# NumPy needs more instructions than QEMU's default processor has.
timeout --foreground 2h qemu-system-x86_64 -accel tcg -cpu Nehalem -smp 2 -m 3G \
  -nodefaults -nic none -display none -no-reboot \
  -kernel "$out/vmlinuz" -initrd "$out/initrd" \
  -append "root=/dev/vda rw console=ttyS0 panic=-1 systemd.wants=checks.service" \
  -drive "file=$out/root.img,format=raw,if=virtio,snapshot=on" \
  -serial "file:$out/console.log" -serial stdio </dev/null | tee "$out/checks.log"

if ! grep -q '^exit status 0' "$out/checks.log"; then
  echo "The checks did not pass. The guest's console is in $out/console.log" >&2
  exit 1
fi
