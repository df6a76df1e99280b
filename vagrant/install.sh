#!/usr/bin/env bash
# Makes `swaplab` a command of the whole VM, also under sudo. Run it as root, after provision.sh.
# Repeat it to take up changes of the checkout. Arguments are further packages for pip.
# PYTHON names another Python than python3.
set -euo pipefail
cd "$(dirname "$0")/.."

# By way of bash, since a folder that the host shares may have lost the permission to execute.
bash vagrant/python.sh "${PYTHON:-python3}" /opt/swaplab

# From a copy, since pip would leave root's files in the checkout, which the host shares.
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -r pyproject.toml README.md LICENSE topologies controller experiments "$copy"

/opt/swaplab/bin/pip install --quiet --disable-pip-version-check -c constraints.txt "$copy" "$@"
/opt/swaplab/bin/python -P -m swaplab.controller.app.install_ryu -c constraints.txt
ln -sfn /opt/swaplab/bin/swaplab /usr/local/bin/swaplab
