"""Time and memory of whole `ecotone sweep` commands as the number of runs grows, and the gain from a second core.

Each command is its own process and writes a .nc file. The time of a command of two runs, which is all start-up, is
taken off. The gain is by the clock, so it needs an idle machine. Linux and macOS only.

    python benchmarks/large_sweeps.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MODEL = """
until = 50
[parameters]
K = 3
H = 0
[states]
N = 1
P = 0.5
[rates]
N = "N*(1 - N/K) - N*P/(1 + N)"
P = "0.6*N*P/(1 + N) - 0.4*P - H*P"
"""


def command(folder: Path, rows: int, columns: int, *more: str) -> tuple[float, float, float]:
    """Return the seconds by the clock and of CPU, and the largest memory in MB."""
    vary = ["--vary", f"K=1:6:{rows}", "--vary", f"H=0:0.1:{columns}" if columns > 1 else "H=0"]
    words = [sys.executable, "-m", "ecotone", "sweep", "m.toml", *vary, "-o", "out.nc", "--force", *more]
    began = time.perf_counter()
    process = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: {' '.join(words)}")
    return (
        time.perf_counter() - began,
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).joinpath("m.toml").write_text(MODEL)
        clock, cpu, _ = min(command(folder, 2, 1) for _ in range(3))
        print(f"{'runs':>10}{'CPU, µs a run':>16}{'MB':>8}")
        for rows, columns in ((100, 100), (100, 1000), (1000, 1000), (3000, 1000)):
            _, seconds, memory = min(
                command(folder, rows, columns, "--workers", "1") for _ in range(3 if rows * columns < 1e5 else 1)
            )
            print(f"{rows * columns:10,}{(seconds - cpu) / (rows * columns) * 1e6:16.1f}{memory:8.0f}")
        one, two = (
            min(command(folder, 100, 200, "--until", "2000", "--workers", count)[0] for _ in range(2)) - clock
            for count in "12"
        )
        print(f"20,000 long runs: {one:.1f} s on one core, {two:.1f} s on two; ratio {one / two:.2f}")
