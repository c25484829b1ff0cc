"""Where the blocks of a sweep wait until all are done: in a checkpoint."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from ecotone.analysis.sweeping.blocks import Block
from ecotone.base.errors import InputError, notify
from ecotone.base.text import printable
from ecotone.io.checkpoints import FORMAT, Checkpoint, differences


class Kept:
    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint, self.recipe = checkpoint, dict[str, Any]()
        self._places: dict[int, tuple[int, int]] = {}  # by first run: the end of a block's runs, and its place
        for place, (outline, arrays) in checkpoint.records():
            if self.recipe:
                self._places[outline["first"]] = outline["first"] + len(arrays["status"]), place
            elif outline.get("format", 0) > FORMAT:
                raise InputError(f"{checkpoint.name}: a later ecotone wrote this checkpoint. Upgrade ecotone.")
            else:
                self.recipe = outline["recipe"]
        checkpoint.saved = sum(end - first for first, (end, _) in self._places.items())

    @property
    def seed(self) -> int | None:
        """The seed that the work was begun with."""
        seed = self.recipe.get("options", {}).get("seed")
        return None if seed is None else int(seed)

    def begin(self, recipe: Mapping[str, Any]) -> None:
        """Refuse a checkpoint of other work."""
        recipe = json.loads(json.dumps(recipe))
        if not self.recipe:
            self.checkpoint.add({"format": FORMAT, "recipe": recipe}, {})
            return
        before, now = (
            {**each["model"], "settings": None, "name": None, **each["options"]} for each in (self.recipe, recipe)
        )
        if found := list(differences(before, now)):
            self.refuse("; ".join(each.removeprefix("values ") for each in found[:4]))
        if (then := self.recipe["versions"]["ecotone"]) != recipe["versions"]["ecotone"]:
            notify(f"{self.checkpoint.name} was begun by ecotone {printable(then)}.")

    def refuse(self, difference: str) -> None:
        raise InputError(
            f"{self.checkpoint.name} is the checkpoint of another sweep: {difference}. Delete it to start anew."
        )

    def add(self, block: Block) -> None:
        place = self.checkpoint.add({"first": block.first, **block.texts}, block.arrays)
        self._places[block.first] = block.first + len(block), place
        self.checkpoint.saved += len(block)

    def missing(self, size: int) -> list[tuple[int, int]]:
        firsts = sorted(self._places)
        gaps = zip([0, *(self._places[first][0] for first in firsts)], [*firsts, size], strict=True)
        return [(first, end) for first, end in gaps if first < end]

    def blocks(self) -> Iterator[Block]:
        """Yield them in the order of their runs."""
        for first in sorted(self._places):
            texts, arrays = self.checkpoint.at(self._places[first][1])
            yield Block(first, arrays, texts)
