"""What is reported of a stand."""

import math
from typing import Any

import numpy as np

from ecotone.catalogue.forest import physiology
from ecotone.catalogue.forest.quantities import CANOPY, DISTANCES, HEIGHT_CLASSES
from ecotone.catalogue.forest.stand import HECTARE, Stand
from ecotone.individuals import derived

_POINT = 1e-12  # the area of a light sensor


class Forest(Stand):
    lasting = ("felled_kg_m2",)

    def _of_trees(self, column: str) -> np.ndarray:
        return self.plants[column][: self.standing]

    def trees(self) -> dict[str, np.ndarray]:
        columns = {name: self._of_trees(name) for name in self.plants}
        radius = np.sqrt(columns["area"] / (math.pi * self.p.crown_lai))
        return columns | {"crown_radius": radius, "openness": self.light[: self.standing]}

    def trees_per_ha(self) -> float:
        return self.standing * HECTARE / self.world.area

    def trees_over_10m_per_ha(self) -> float:
        return np.count_nonzero(self._of_trees("height") > CANOPY) * HECTARE / self.world.area

    def lai(self) -> float:
        return self._of_trees("area").sum() / self.world.area

    def live_mass_kg_m2(self) -> float:
        height, area, lma = map(self._of_trees, ("height", "area", "lma"))
        parts = physiology.masses(height, area, lma, self.constants)
        return sum(part.sum() for part in parts.values()) / self.world.area

    def heartwood_kg_m2(self) -> float:
        return self._of_trees("heartwood").sum() / self.world.area

    def felled_kg_m2(self) -> float:
        return self.felled / self.world.area

    def top_height(self) -> float:
        return self._of_trees("height").max(initial=0)

    def heights(self) -> np.ndarray:
        return self._of_trees("height")

    def lma_shares(self) -> np.ndarray:
        return self._of_trees("lma")

    def h_mat_shares(self) -> np.ndarray:
        return self._of_trees("h_mat")

    @derived
    def _traits(self) -> dict[str, Any]:
        return {name: _spread(self._of_trees(name)) for name in ("lma", "h_mat")}

    def mean_lma(self) -> float:
        return self._traits["lma"][0]

    def low_lma(self) -> float:
        return self._traits["lma"][1]

    def high_lma(self) -> float:
        return self._traits["lma"][2]

    def mean_h_mat(self) -> float:
        return self._traits["h_mat"][0]

    def low_h_mat(self) -> float:
        return self._traits["h_mat"][1]

    def high_h_mat(self) -> float:
        return self._traits["h_mat"][2]

    def _by_species(self, weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(self._of_trees("species"), weights, np.size(self.p.lma)) / self.world.area

    def species_per_ha(self) -> np.ndarray:
        return self._by_species() * HECTARE

    def species_lai(self) -> np.ndarray:
        return self._by_species(self._of_trees("area"))

    def richness(self) -> int:
        return int(np.count_nonzero(self._by_species()))

    def openness_by_height(self) -> np.ndarray:
        classes, count = np.searchsorted(HEIGHT_CLASSES[1:], self.heights(), side="right"), len(HEIGHT_CLASSES)
        trees = np.bincount(classes, minlength=count)
        return np.bincount(classes, self.light[: self.standing], count) / np.where(trees, trees, np.nan)

    def pair_correlation(self) -> np.ndarray:
        tall, edges = self.heights() > CANOPY, np.array(DISTANCES, dtype=float)
        x, y = self._of_trees("x")[tall], self._of_trees("y")[tall]
        if len(x) < 2:
            return np.full(len(edges) - 1, np.nan)
        pairs, _ = np.histogram(self.world.pairs(x, y, edges[-1])[2], len(edges) - 1, (0, edges[-1]))
        expected = len(x) * (len(x) - 1) * math.pi * np.diff(edges**2) / self.world.area
        return np.where(edges[1:] <= self.p.side / 2, pairs / expected, np.nan)

    def stem_map(self) -> np.ndarray:
        return self._density() * HECTARE

    def lai_map(self) -> np.ndarray:
        return self._density(self._of_trees("area"))

    def _density(self, weights: np.ndarray | None = None) -> np.ndarray:
        return self.world.density(self._of_trees("x"), self._of_trees("y"), self.data["cells"], weights=weights)

    def ground_light(self) -> np.ndarray:
        x, y = np.broadcast_arrays(*self.world.centres(self.data["cells"]))
        sensors = {"x": x.ravel(), "y": y.ravel(), "height": np.zeros(x.size), "area": np.full(x.size, _POINT)}
        together = {name: np.concatenate([self._of_trees(name), values]) for name, values in sensors.items()}
        return self.openness_of(**together, standing=self.standing)[0, self.standing :].reshape(x.shape)


def _spread(values: np.ndarray) -> tuple[float, float, float]:
    """Return the mean, and the values with a twentieth of the trees below and above."""
    if not len(values):
        return math.nan, math.nan, math.nan
    ranked, outside = np.sort(values), len(values) // 20
    return values.mean(), ranked[outside], ranked[-1 - outside]
