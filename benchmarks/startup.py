"""Time the command line from start to end, with an empty cache and then with a full one.

python benchmarks/startup.py
"""

import os
import subprocess
import sys
import tempfile
import time


def seconds(folder: str, *arguments: str) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-m", "ecotone", *arguments]
    subprocess.run(command, cwd=folder, env={**os.environ, "ECOTONE_CACHE": folder}, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        seconds(folder, "new", "model.toml")
        rows = {
            "--help": min(seconds(folder, "--help") for _ in range(5)),
            "the first run ever": seconds(folder, "simulate", "model.toml"),
            "the first run of another model": seconds(folder, "simulate", "fished-chain"),
            "a later run": min(seconds(folder, "simulate", "model.toml", "--set", f"K={k}") for k in range(1, 6)),
        }
    print("| command | seconds |\n|---|---|")
    for name, took in rows.items():
        print(f"| {name} | {took:.2f} |")


if __name__ == "__main__":
    main()
