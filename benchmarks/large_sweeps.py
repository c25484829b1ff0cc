"""Time and memory of sweeps as the number of runs grows, and the gain from a second core.

The growing sweeps keep a checkpoint. Times are taken inside this process, after compilation, and memory is that of
a whole command that writes a .nc file. The gain is by the clock, so it needs an idle machine. Not for Windows.

    python benchmarks/large_sweeps.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ecotone as eco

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


def megabytes(folder: Path, vary: dict[str, str]) -> float:
    words = [sys.executable, "-m", "ecotone", "sweep", "m.toml", "-o", "out.nc", "--force"]
    words += [f"--vary={name}={values}" for name, values in vary.items()]
    process = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: {' '.join(words)}")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def seconds(model: eco.Model, vary: dict[str, str], workers: int, kept: bool = True) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        eco.sweep(model, vary, workers=workers, checkpoint=folder if kept else None, progress=False).close()
        return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).joinpath("m.toml").write_text(MODEL)
        grids = {count: {"K": f"1:6:{count // 100}", "H": "0:0.1:100"} for count in (10_000, 100_000, 1_000_000)}
        memory = {count: megabytes(folder, vary) for count, vary in grids.items()}  # while this process is small
        model = eco.load(folder / "m.toml")
    seconds(model, grids[10_000], 1)
    print(f"{'runs':>10}{'µs a run':>10}{'MB':>6}")
    for count, vary in grids.items():
        print(f"{count:10,}{seconds(model, vary, 1) / count * 1e6:10.1f}{memory[count]:6.0f}")
    chain, rates = eco.load("fished-chain"), {"H": "0:0.14:4096"}
    for kept, where in ((False, "in memory"), (True, "with a checkpoint")):
        one, two = (min(seconds(chain, rates, workers, kept) for _ in range(2)) for workers in (1, 2))
        print(f"4,096 runs of fished-chain {where}: {one:.1f} s on one core, {two:.1f} s on two; ratio {one / two:.2f}")
