"""Random parameter sets, as in the source's section 3.2."""

import numpy as np

from ecotone.catalogue.grazing.forms import names_of


def drawn_sets(count: int, width: float, sets: int, seed: int) -> dict[str, np.ndarray]:
    """Draw every parameter and start of `count` producers, which differ by up to `width` in each trait."""
    random = np.random.default_rng([seed, count])
    names = [name for symbol in "rKgex" for name in names_of(symbol, count)] + ["Z", "d"]
    return dict(zip(names, np.transpose([_one_set(random, count, width) for _ in range(sets)]), strict=True))


def _one_set(random: np.random.Generator, count: int, width: float) -> np.ndarray:
    def around(middle: float, *shape: int) -> np.ndarray:
        return middle + random.uniform(-width / 2, width / 2, shape)

    g = e = np.zeros(1)
    while min(g.min(), e.min()) <= 0:
        g, e = around(random.uniform(0, 1), count), around(random.uniform(0, 0.5), count)
    capacities = np.where(np.eye(count), 1, around(1, count, count))
    return np.concatenate([around(1, count), capacities.ravel(), g, e, random.uniform(0, 1, count + 2)])
