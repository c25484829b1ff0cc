"""Time the command line from start to end, with an empty cache and then with a full one.

python benchmarks/startup.py
"""

import os
import subprocess
import sys
import tempfile
import time


def seconds(folder: str, *arguments: str) -> tuple[float, float]:
    """Return the time by the clock, and the CPU time (0 on Windows)."""
    began, used = time.perf_counter(), sum(os.times()[2:4])
    command = [sys.executable, "-m", "ecotone", *arguments]
    subprocess.run(command, cwd=folder, env={**os.environ, "ECOTONE_CACHE": folder}, check=True, capture_output=True)
    return time.perf_counter() - began, sum(os.times()[2:4]) - used


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        seconds(folder, "new", "model.toml")
        rows = {
            "--help": min(seconds(folder, "--help") for _ in range(5)),
            "the first run ever": seconds(folder, "simulate", "model.toml"),
            "the first run of another model": seconds(folder, "simulate", "fished-chain"),
            "a later run": min(seconds(folder, "simulate", "model.toml", "--set", f"K={k}") for k in range(1, 4)),
        }
    with tempfile.TemporaryDirectory() as folder:
        rows["the README's study, as the first run ever"] = seconds(folder, "study", "fished-chain", "harvest")
        rows["the same study again"] = seconds(folder, "study", "fished-chain", "harvest", "--force")
    print("| command | seconds | CPU seconds |\n|---|---|---|")
    for name, (took, used) in rows.items():
        print(f"| {name} | {took:.2f} | {used:.2f} |")


if __name__ == "__main__":
    main()
