#!/usr/bin/env bash
# Runs jobs or decks with several solvers on one thread, and prints iterations, seconds and megabytes.
#   benches/solvers.sh 'Direct;Cg(preconditioner: Gam)' JOB [JOB...]
set -euo pipefail
billet=${BILLET:-$(dirname "$0")/../target/release/billet}
IFS=';' read -ra solvers <<<"$1"
shift
out=$(mktemp -d)
trap 'rm -r "$out"' EXIT
for job in "$@"; do
    for solver in "${solvers[@]}"; do
        if ! env time -f %M -o "$out/memory" "$billet" run "$job" --out "$out" --threads 1 --verbose \
            --set "solver=$solver" --set 'output=[]' >"$out/log" 2>&1; then
            echo "$(basename "$job") | $solver | $(grep -m1 '^error' "$out/log")"
            continue
        fi
        number() { sed -n "s/.*\"$1\": \([0-9.e-]*\).*/\1/p" "$out/summary.json"; }
        printf '%s | %s | %s unknowns | %s iterations | %.1f s | %s MB | %s\n' "$(basename "$job")" "$solver" \
            "$(number unknowns)" "$(number linear_iterations)" "$(number solve)" "$(($(cat "$out/memory") / 1024))" \
            "$(grep -m1 -o 'levels of.*' "$out/log" || true)"
    done
done
