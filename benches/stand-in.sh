#!/usr/bin/env bash
# Compares `billet ccx` with CalculiX, through FreeCAD and ccx2paraview: stand-in.sh [PROGRAM]
set -euo pipefail
program=$(realpath "${1:-target/release/billet}")
cd "$(dirname "$0")/.."
if ! command -v ccx >/dev/null || ! command -v freecadcmd >/dev/null; then
    echo "install Debian's calculix-ccx and freecad-python3 first" >&2
    exit 2
fi
python3 -m venv target/venv
target/venv/bin/pip install -q --disable-pip-version-check -r tools/requirements.txt ccx2paraview
target/venv/bin/python tools/check_ccx.py "$program"
