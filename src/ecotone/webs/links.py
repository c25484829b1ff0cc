"""What an edge list and a matrix are both read into."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import repeat

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.webs import checks
from ecotone.webs.web import Web

PREY_FIRST = "prey-first"
PREDATOR_FIRST = "predator-first"


@dataclass
class Links:
    """Pairs of names as a file gives them.

    `stated` is the orientation that the file declares, if any. `first` says where the first name of each
    pair stands, for messages. `names` orders the species, and may hold some that are in no pair.
    """

    source: str
    pairs: list[tuple[str, str]]
    first: str
    stated: str | None = None
    names: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    weights: list[float] | None = None

    def weigh(self, read: Callable[[], list[float]], place: str) -> None:
        """Keep a weight for each pair, if all are positive numbers and say more than that there is a link."""
        try:
            weights = read()
        except InputError as error:
            self.notes.append(f"The link weights were left out. {error}")
            return
        if not all(map(checks.is_weight, weights)):
            self.notes.append(f"The weights in {place} were left out, because not every link has a positive one.")
        elif set(weights) != {1}:
            self.weights = weights
            self.notes.append(f"Kept the weights in {place}. Structure and dynamics count all links alike.")

    def to_web(self, orientation: str | None, title: str) -> Web:
        """Make the web, by the caller's orientation, or else the file's, or else with prey first."""
        used = orientation or self.stated or PREY_FIRST
        pairs = self.pairs if used == PREY_FIRST else [(prey, predator) for predator, prey in self.pairs]
        names = list(dict.fromkeys([*self.names, *(name for pair in pairs for name in pair)]))
        limits.SPECIES.check(len(names), self.source)
        if not self.names and all(name.isdecimal() for name in names):
            names.sort(key=lambda name: (len(name), name))
        position = {name: i for i, name in enumerate(names)}
        prey_of: list[list[int]] = [[] for _ in names]
        weights: list[list[float]] = [[] for _ in names]
        for (prey, predator), weight in zip(pairs, self.weights or repeat(1.0), strict=False):
            prey_of[position[predator]].append(position[prey])
            weights[position[predator]].append(weight)
        notes = [*self.notes, *self._orientation_notes(orientation)]
        return Web(names, prey_of, title=title, weights=weights if self.weights else None, notes=notes)

    def _orientation_notes(self, orientation: str | None) -> list[str]:
        if orientation is None and self.stated is None:
            return [
                f"The table does not say who eats whom, so the species in {self.first} were taken as "
                f"the prey. If the producers look wrong, use --orientation {PREDATOR_FIRST}."
            ]
        if orientation and self.stated and orientation != self.stated:
            return [f"The table was read as {orientation}, as asked, although its header says {self.stated}."]
        return []
