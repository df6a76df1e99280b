#!/usr/bin/env bash
# Makes the folder $1, an absolute path, a copy of the checkout without what Git ignores.
set -euo pipefail
cd "$(dirname "$0")/../.."
rm -rf "$1"
mkdir -p "$1"
git -c safe.directory="$PWD" ls-files -z --cached --others --exclude-standard |
  tar -c --null --ignore-failed-read --files-from - | tar -xC "$1"
