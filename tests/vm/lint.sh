#!/usr/bin/env bash
# Checks the shell scripts and the Vagrantfile. Needs neither a hypervisor nor a box.
set -euo pipefail
cd "$(dirname "$0")/../.."

for program in shellcheck vagrant; do
  command -v "$program" >/dev/null || missing+=("$program")
done
vagrant/provision.sh "${missing[@]}"

shellcheck -x .ci/run .ci/*.sh vagrant/*.sh tests/vm/*.sh

state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
export VAGRANT_CWD=vagrant VAGRANT_HOME=$state VAGRANT_DOTFILE_PATH=$state/dot
export VAGRANT_CHECKPOINT_DISABLE=1
vagrant validate --ignore-provider
