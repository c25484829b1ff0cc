"""Time the explorer from a slider's move to the redrawn figure, in headless Chromium.

python benchmarks/explorer.py

Each move goes to a value that has not been shown, so every one makes a run. "Drawn" is when plotly.js has updated
the figure, and "painted" is after the browser's next frame. These are clock times, so use an idle machine.
"""

import os
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "explorer"))
from serving import chromium, served

CASES = {
    "fished-chain, as it opens": "model=fished-chain",
    "fished-chain, 5000 days": "model=fished-chain&view=series&until=5000",
    "fished-chain, tipping points": "model=fished-chain&view=tipping",
    "whitefish": "model=whitefish",
}
MOVES, WARMING = 60, 5
MOVE = """async (place) => {
  const slider = document.querySelector("#controls input[type=range]");
  const drawn = new Promise((done) => figure.addEventListener("drawn", done, { once: true }));
  performance.clearResourceTimings();
  const began = performance.now();
  slider.value = place;
  slider.dispatchEvent(new Event("input"));
  await drawn;
  const updated = performance.now();
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const painted = performance.now();
  await new Promise((done) => setTimeout(done, 30));
  const [request] = performance.getEntriesByType("resource").filter((each) => each.name.endsWith("api/view"));
  return [request.duration, updated - began, painted - began];
}"""


def main() -> None:
    print("| view | request, ms | drawn, ms | painted, ms | painted, 90th percentile |\n|---|---|---|---|---|")
    with served() as (address, _), chromium() as browser:
        for name, state in CASES.items():
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            page.goto(f"{address}#{state}")
            page.wait_for_selector("#csv:enabled", timeout=300_000)
            times = np.array([page.evaluate(MOVE, 2 * move + 1) for move in range(WARMING + MOVES)])[WARMING:]
            cells = [*np.median(times, axis=0), np.quantile(times[:, 2], 0.9)]
            print(f"| {name} | {' | '.join(f'{each:.0f}' for each in cells)} |", flush=True)
            page.close()
    if hasattr(os, "getloadavg"):
        print(f"\nMedians of {MOVES} moves. Load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores.")


if __name__ == "__main__":
    main()
