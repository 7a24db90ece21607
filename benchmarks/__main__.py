"""Runs the benchmarks that are named, or all of them, each in a process of its own."""

import subprocess
import sys

NAMES = ("software", "link", "bench_time", "catalogue", "files")

statuses = []
for name in sys.argv[1:] or NAMES:
    print(f"\n== {name}", flush=True)
    statuses.append(subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]))
sys.exit(any(statuses))
