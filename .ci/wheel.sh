#!/usr/bin/env bash
# Builds the wheel, installs it outside the checkout, and runs the plans in a new working folder.
set -euo pipefail
source=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH

"${PYTHON:-python3}" -m pip wheel --quiet --disable-pip-version-check --no-deps -w dist "$source"
"${PYTHON:-python3}" -m venv venv
venv/bin/pip install --quiet --disable-pip-version-check -c "$source/constraints.txt" dist/*.whl
venv/bin/radiobench init work
cd work
../venv/bin/pytest testplans/ --bench=lab1 -q
../venv/bin/radiobench verify results/*/
