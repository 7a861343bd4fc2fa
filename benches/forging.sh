#!/usr/bin/env bash
# Solves the first three increments of configs/upsetting.ron, every system to 1e-8, on meshes of these edge lengths.
#   benches/forging.sh 'Gmres(preconditioner: NodeNested);Direct' 0.75 0.43
set -euo pipefail
root=$(dirname "$0")/..
billet=${BILLET:-$root/target/release/billet}
IFS=';' read -ra solvers <<<"$1"
shift
out=$(mktemp -d)
trap 'rm -r "$out"' EXIT
number() { sed -n "s/.*\"$1\": \([0-9.e-]*\).*/\1/p" "$out/summary.json"; }
for size in "$@"; do
    for solver in "${solvers[@]}"; do
        "$billet" run "$root/configs/upsetting.ron" --out "$out" --set "solver=$solver" --set 'output=[]' \
            --set "remesh=Topological(size: $size)" --set 'strategy=Newton(tolerance: 1e-4, forcing: Exact(tolerance: 1e-8))' \
            --set steps.0.duration=0.03 --set 'steps.0.increment=Fixed(0.01)' >"$out/log"
        printf '%s | %s unknowns | %s solves | %s iterations | %.1f s\n' "$solver" "$(number unknowns)" \
            "$(number linear_solves)" "$(number linear_iterations)" "$(number solve)"
    done
done
