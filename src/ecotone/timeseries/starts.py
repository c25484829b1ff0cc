"""Starting values that fit the units of the data."""

import numpy as np

from ecotone.timeseries.series import Series
from ecotone.timeseries.structure import LOADINGS, Structure


class Starts:
    """Proposes B, Z and the variances. The parameters that log L is quadratic in are left to one exact step."""

    def __init__(self, structure: Structure, series: Series) -> None:
        self._structure = structure
        self.series_size = series.sizes[1]
        self.state_size = self._state_sizes()

    def _state_sizes(self) -> np.ndarray:
        """Guess how much each state changes in a step: from the series that see it, or else from what is fixed."""
        Z, Q, B = (self._structure.matrices[name].fixed for name in "ZQB")
        loadings, fixed = np.sqrt((Z**2).mean(axis=0)), np.sqrt(Q.max(axis=0).diagonal())
        sizes = np.array(
            [
                np.exp(np.log(self.series_size[column > 0] / column[column > 0]).mean()) if column.any() else other
                for column, other in zip(loadings.T, fixed, strict=True)
            ]
        )
        links = np.abs(B).max(axis=0) + np.abs(B).max(axis=0).T > 0
        for _ in range(int(np.sum(sizes == 0))):
            sizes = np.where(sizes > 0, sizes, (links * sizes).max(axis=1))
        return np.where(sizes > 0, sizes, np.median(sizes[sizes > 0]) if sizes.any() else 1.0)

    def draw(self, random: np.random.Generator | None) -> np.ndarray:
        """Return a start that is drawn at random or, without a generator, the plain one."""
        structure, x, y = self._structure, self.state_size, self.series_size
        targets = {"B": self._interactions(random), "Z": self._loadings(random) * y[:, None] / x}
        for name, sizes in (("Q", x), ("R", y), ("V0", x)):
            loading = structure.written[LOADINGS[name]].fixed
            reach = (np.abs(loading) / sizes[:, None]).max(axis=(0, 1))
            targets[name] = _variance(1 / np.where(reach > 0, reach, 1), random)
        values = np.zeros(len(structure.names))
        for name, target in targets.items():
            if structure.written[name].labels:
                values[structure.places[name]] = structure.written[name].nearest(target)
        for block in (each for each in structure.blocks if each.size > 1):  # averaging over copies may spoil a block
            values[block.index] = block.values(block.roots(values[block.index]))
        return values

    def _interactions(self, random: np.random.Generator | None) -> np.ndarray:
        m = len(self.state_size)
        if random is None:
            return 0.8 * np.eye(m)
        B = random.normal(0, 0.2 / np.sqrt(m), (m, m))
        np.fill_diagonal(B, 1 - random.uniform(0, 1) * random.uniform(0.3, 1.2, m))
        return B * self.state_size[:, None] / self.state_size

    def _loadings(self, random: np.random.Generator | None) -> np.ndarray:
        n, m = len(self.series_size), len(self.state_size)
        if random is None:  # equal columns would be a saddle
            return 0.3 * np.eye(n, m) + 0.1 + 0.05 * np.cos(np.outer(np.arange(1, n + 1), np.arange(m)))
        return 0.3 * np.eye(n, m) + random.normal(0, 0.3, (n, m))


def _variance(sizes: np.ndarray, random: np.random.Generator | None) -> np.ndarray:
    if random is None:
        return np.diag(sizes**2) / 3
    sd = sizes * np.exp(random.normal(-1, 0.9) + random.normal(0, 0.5, len(sizes)))
    shared = random.uniform(-0.6, 0.9, len(sizes))
    if random.random() < 2 / 3:  # a maximum with correlations of 1 is only reached from close by
        signs = np.sign(shared) if random.random() < 0.3 else np.ones(len(sizes))
        shared = signs * np.sqrt(1 - 10 ** random.uniform(-3, -1))
    return (np.outer(shared, shared) + np.diag(1 - shared**2)) * np.outer(sd, sd)
