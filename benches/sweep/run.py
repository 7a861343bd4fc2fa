#!/usr/bin/env python3
"""Runs varied jobs with default increments, and again with ten times finer ones.

Each probe is compared at the end of each step and at its peak, against its largest size in the finer run.
The sweep fails if a job that exits 0 is off by more than 3 %, or if more than 2 % of the jobs stop.
"""

from __future__ import annotations

import argparse
import csv
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

from jobs import FAMILIES, Draw

MOST_ERROR = 0.03
MOST_STOPS = 0.02
FINER = 10

History = dict[str, list[float]]


@dataclass
class Verdict:
    name: str
    remark: str
    error: float = 0.0
    stops: bool = False
    unjudged: bool = False


def run(program: Path, job: Path, out: Path, changes: list[str]) -> History | str:
    """The history, or why there is none."""
    command = [str(program), "run", str(job), "--out", str(out), "--threads", "1"]
    command += [f"--set={it}" for it in changes]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        return " ".join(done.stderr[done.stderr.find("error:") :].split())[:300]
    rows = list(csv.DictReader((out / "history.csv").read_text().splitlines()))
    return {name: [float(row[name]) for row in rows] for name in rows[0]}


def row_at(history: History, time: float) -> int:
    return min(range(len(history["time"])), key=lambda row: abs(history["time"][row] - time))


def judge(program: Path, job: Path) -> Verdict:
    default = run(program, job, job.with_suffix(".default"), [])
    if isinstance(default, str):
        return Verdict(job.stem, f"stops: {default}", stops=True)
    durations = [float(it) for it in re.findall(r"duration: ([^,]+)", job.read_text())]
    ends = list(accumulate(durations))
    rows = [-1] + [row_at(default, end) for end in ends]
    # No increment is longer than a tenth of the default's mean, and the tolerance shortens the short ones.
    sizes = [duration / (FINER * (rows[step + 1] - rows[step])) for step, duration in enumerate(durations)]
    changes = [
        f"steps.{step}.increment=Adaptive(tolerance: {0.01 / FINER}, max: {size})"
        for step, size in enumerate(sizes)
    ]
    fine = run(program, job, job.with_suffix(".fine"), changes)
    if isinstance(fine, str):
        return Verdict(job.stem, f"the finer run stops: {fine}", unjudged=True)
    errors = []
    for probe in list(default)[1:]:
        peak = max(map(abs, fine[probe]))
        errors.append((abs(max(map(abs, default[probe])) / peak - 1), f"the peak of {probe}"))
        for step, end in enumerate(ends):
            miss = default[probe][row_at(default, end)] - fine[probe][row_at(fine, end)]
            errors.append((abs(miss) / peak, f"{probe} after step {step + 1}"))
    error, where = max(errors)
    counts = f"{len(default['time'])} against {len(fine['time'])} increments"
    return Verdict(job.stem, f"{100 * error:.2f} % in {where}; {counts}", error)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("target/release/billet"))
    parser.add_argument("--each", type=int, default=10, help="jobs of each family")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2, help="runs at once")
    parser.add_argument("--keep", type=Path, help="a folder in which the jobs and their results stay")
    parser.add_argument("names", nargs="*", help="families or jobs, such as ball or ball_3; by default all")
    args = parser.parse_args()
    verdicts = []
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(args.jobs) as pool:
        folder, jobs = args.keep or Path(scratch), []
        folder.mkdir(parents=True, exist_ok=True)
        for number in range(args.each):
            for family in FAMILIES:
                name = f"{family.__name__}_{number}"
                if not args.names or {name, family.__name__} & set(args.names):
                    jobs.append(folder / f"{name}.ron")
                    jobs[-1].write_text(family(Draw(f"{name} {args.seed}")))
        for verdict in pool.map(lambda job: judge(args.program.resolve(), job), jobs):
            print(f"{verdict.name}: {'OFF ' * (verdict.error > MOST_ERROR)}{verdict.remark}", flush=True)
            verdicts.append(verdict)
    off, stops = sum(it.error > MOST_ERROR for it in verdicts), sum(it.stops for it in verdicts)
    unjudged, worst = sum(it.unjudged for it in verdicts), max(verdicts, key=lambda it: it.error)
    print(
        f"{len(verdicts)} jobs: {off} off by more than 3 %, {stops} stop, {unjudged} without a finer run; "
        f"the worst is {worst.name} at {100 * worst.error:.2f} %"
    )
    return int(off > 0 or stops + unjudged > MOST_STOPS * len(verdicts))


if __name__ == "__main__":
    sys.exit(main())
