#!/usr/bin/env bash
# Installs Debian's Chromium for the tests of the report and the demo, unless one on PATH works.
# Experiments do not need it.
set -euo pipefail

if timeout 60 chromium --version >/dev/null 2>&1; then
  exit 0
fi
# Ubuntu has no such package: its Chromium is a snap, which apt would only wrap.
if ! grep -qx 'ID=debian' /etc/os-release 2>/dev/null; then
  echo "No usable chromium is on PATH, so the browser tests will skip (with CI set, fail)." >&2
  exit 0
fi

apt_get=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300)
if ((EUID != 0)); then
  apt_get=(sudo "${apt_get[@]}")
fi
echo "Installing chromium"
"${apt_get[@]}" update
"${apt_get[@]}" install -y --no-install-recommends chromium fonts-liberation
