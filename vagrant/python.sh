#!/usr/bin/env bash
# Checks that the Python $1 is new enough for swaplab, and makes the environment $2 if one is named.
# An environment that is already there is never replaced: it may be that of another machine.
set -euo pipefail
python=$1 venv=${2:-}
needed=3.11 # as in pyproject.toml

will_do() {
  "$1" -c "import sys; sys.exit(sys.version_info < (${needed/./, }))" 2>/dev/null
}

if ! will_do "$python"; then
  found=$("$python" -V 2>&1) || found="not a program that runs"
  echo "swaplab needs Python $needed or later, and $python is $found." >&2
  echo "Install a newer one with its venv module, and name it: PYTHON=/path/to/python$needed" >&2
  exit 2
fi

if [[ -z $venv ]]; then
  exit 0
elif [[ -z $(ls -A "$venv" 2>/dev/null) ]]; then
  "$python" -m venv "$venv"
elif ! will_do "$venv/bin/python"; then
  echo "$venv has no Python $needed or later that runs on this machine, and was left as it is." >&2
  echo "If no other machine uses it, remove it and try again." >&2
  exit 2
elif [[ ! -e $venv/bin/pip ]]; then
  "$venv/bin/python" -m venv "$venv"
fi
