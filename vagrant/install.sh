#!/usr/bin/env bash
# Makes `swaplab` a command of the whole VM, also under sudo. Run it as root, after provision.sh.
# Repeat it to take up changes of the checkout. Arguments are further packages for pip.
set -euo pipefail
cd "$(dirname "$0")/.."

# From a copy, since pip would leave root's files in the checkout, which the host shares.
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -r pyproject.toml README.md LICENSE topologies controller experiments "$copy"

python3 -m venv /opt/swaplab
/opt/swaplab/bin/pip install --quiet --disable-pip-version-check -c constraints.txt "$copy" "$@"
ln -sfn /opt/swaplab/bin/swaplab /usr/local/bin/swaplab
