#!/usr/bin/env bash
# Functions for a script that builds a Debian system in the folder $root, from the checkout.
# Packages come from wherever this machine's apt and pip take theirs.
: "${root:?}" "${PIP:?}"

# $1 is the code name of the release, and $2 has further packages, with commas between them.
bootstrap() {
  local mirrors
  rm -rf --one-file-system "$root"
  # shellcheck disable=SC2016
  mapfile -t mirrors < <(
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sort -u
  )
  mmdebstrap --quiet --variant=minbase --architectures=amd64 --dpkgopt=force-unsafe-io \
    --include="$2" "$1" "$root" "${mirrors[@]:0:1}"
}

pip_setting() {
  "$PIP" config list | sed -nE "s/^[^=]*\.$1='(.*)'$/\1/p" | tail -n 1
}

# How this machine reaches its mirrors, as variables for the guest's apt and pip.
find_ways_out() {
  local index certificates
  mapfile -t ways_out < <(env | grep -iE '^(https?|no)_proxy=')
  index=${PIP_INDEX_URL:-$(pip_setting index-url)}
  certificates=${PIP_CERT:-$(pip_setting cert)}
  if [[ $index ]]; then
    ways_out+=("PIP_INDEX_URL=$index")
  fi
  if [[ $certificates ]]; then
    cp "$certificates" "$root/etc/mirror.crt"
    ways_out+=(PIP_CERT=/etc/mirror.crt)
  fi
  cp --remove-destination /etc/hosts /etc/resolv.conf "$root/etc"
}

prepare_to_provision() {
  find_ways_out
  # No service may start in a chroot.
  printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$root/usr/sbin/policy-rc.d"
  tests/vm/copy_checkout.sh "$root/vagrant"
}

in_guest() {
  # The mounts end with the command, so that removing the folder cannot reach this machine's /dev.
  # shellcheck disable=SC2016
  unshare --mount --pid --fork sh -c \
    'mount --rbind /dev "$0/dev" && mount -t proc proc "$0/proc" && exec chroot "$0" "$@"' \
    "$root" env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin HOME=/root "${ways_out[@]}" "$@"
}
