#!/usr/bin/env bash
# Times one job with the built-in Hill48 and with the same source loaded from a library, in turns.
#
#     benches/loaded-plugin.sh [PAIRS]
set -euo pipefail
cd "$(dirname "$0")/.."
billet=$PWD/target/release/billet
work=$PWD/target/loaded-plugin

[ -d "$work/loaded-hill" ] || "$billet" new-plugin yield "$work/loaded-hill" >/dev/null
sed 's/Hill48/LoadedHill/g' plugins/yield/hill48/src/lib.rs >"$work/source.rs"
cmp -s "$work/source.rs" "$work/loaded-hill/src/lib.rs" || cp "$work/source.rs" "$work/loaded-hill/src/lib.rs"
cd "$work"
cargo build --release --quiet --manifest-path loaded-hill/Cargo.toml --target-dir loaded-hill/target

cat >job.ron <<'JOB'
(
    mesh: Box(size: (4, 1, 1), cells: (32, 8, 8)),
    materials: {"m": Plastic(elasticity: Elastic(young: 70e3, poisson: 0.3), hardening: Linear(initial: 280, slope: 2500))},
    parts: [(material: "m")],
    steps: [(increment: Fixed(0.1), conditions: [Hold(on: "x0"), Fix(on: "x1", x: 0.08, z: 0.1)])],
    output: [],
)
JOB

nanoseconds() {
    local start
    start=$(date +%s%N)
    "$billet" run job.ron --set "materials.m.criterion=$1(r0: 0.7, r45: 0.5, r90: 0.9)" "${@:2}" >/dev/null
    echo $(($(date +%s%N) - start))
}

for _ in $(seq "${1:-21}"); do
    echo "$(nanoseconds LoadedHill --plugin loaded-hill/target/release/libloaded_hill.so) $(nanoseconds Hill48)"
done | awk '{ print $1 / $2 }' | sort -g |
    awk '{ ratio[NR] = $1 } END { printf "loaded / built in: median %.3f, from %.3f to %.3f\n", ratio[int((NR + 1) / 2)], ratio[1], ratio[NR] }'
