"""The cost of a step of the forest for each plant, as the plot grows at constant density.

Run with `python benchmarks/forest.py`. Times are CPU time on one core.
"""

import time

import numpy as np

import ecotone as eco

SIDE = 50


def tiled(trees: dict[str, np.ndarray], tiles: int) -> tuple[np.ndarray, ...]:
    """Return the x, y and height of a plot that repeats a grown one."""
    across, up = (SIDE * each.reshape(-1, 1) for each in np.indices((tiles, tiles)))
    return (trees["x"] + across).ravel(), (trees["y"] + up).ravel(), np.tile(trees["height"], tiles**2)


def main() -> None:
    model = eco.load("forest", disturbance="gaps", side=SIDE)
    grown = model.begin(seed=1)
    for _ in range(400):
        grown.step()
    for tiles, steps in ((1, 200), (3, 20), (9, 4), (27, 2)):
        run, plants = model.replace(side=SIDE * tiles).begin(seed=1), 0
        run.populate(*tiled(grown.trees(), tiles))
        start = time.process_time()
        for _ in range(steps):
            plants += len(run.plants)
            run.step()
        cost = (time.process_time() - start) / plants
        print(f"side {SIDE * tiles:5} m  {plants // steps:9,} plants  {cost * 1e9:5.0f} ns for each plant and step")


if __name__ == "__main__":
    main()
