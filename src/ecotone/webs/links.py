"""What an edge list and a matrix are both read into."""

from dataclasses import dataclass, field

from ecotone.base import limits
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
        for prey, predator in pairs:
            prey_of[position[predator]].append(position[prey])
        return Web(names, prey_of, title, notes=[*self.notes, *self._orientation_notes(orientation)])

    def _orientation_notes(self, orientation: str | None) -> list[str]:
        if orientation is None and self.stated is None:
            return [
                f"The table does not say who eats whom, so the species in {self.first} were taken as "
                f"the prey. If the producers look wrong, use --orientation {PREDATOR_FIRST}."
            ]
        if orientation and self.stated and orientation != self.stated:
            return [f"The table was read as {orientation}, as asked, although its header says {self.stated}."]
        return []
