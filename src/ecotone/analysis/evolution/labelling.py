"""Give the findings of adaptive dynamics their names and labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ecotone.analysis.evolution.classes import Strategy
from ecotone.analysis.evolution.landscape import Community, Landscape
from ecotone.analysis.evolution.trees import Tree
from ecotone.analysis.labelling import Labeller, attributes


def texts(words: Any) -> np.ndarray:
    return np.array([str(word) for word in words], dtype=object)


class Sheet(Labeller):
    """A result with rows of strategies. Each trait is a variable under its own name."""

    def __init__(self, landscape: Landscape) -> None:
        super().__init__(
            landscape.model, [], [*landscape.names, *landscape.model.recorded, *(each.key for each in landscape.varied)]
        )
        self.landscape = landscape
        self.traits = self.dimension("trait", texts(landscape.names))
        self.coordinates[self.own("bounds")] = (
            (self.traits, self.own("side")),
            np.array([*landscape.bounds.values()]),
            attributes("bounds"),
        )

    def add_traits(self, rows: Sequence[str], points: np.ndarray) -> None:
        for place, name in enumerate(self.landscape.names):
            trait = self.model.parameters[name]
            self.variables[name] = (rows, points[..., place], attributes("evolving", trait.doc, trait.unit))

    def add_inputs(self, rows: Sequence[Sequence[str]], columns: Sequence[np.ndarray]) -> None:
        for address, dims, column in zip(self.landscape.varied, rows, columns, strict=True):
            self.coordinates[address.key] = (
                dims,
                column,
                attributes("input", address.quantity.doc, address.quantity.unit),
            )

    def add_strategies(self, rows: list[str], strategies: list[Strategy]) -> None:
        n = len(self.landscape.names)
        self.add_traits(rows, np.reshape([each.point for each in strategies], (-1, n)))
        self.add("kind", rows, texts(each.kind for each in strategies), "the kind of singular strategy")
        flags = {
            "convergent": "whether evolution from nearby leads to it",
            "strongly_convergent": "whether it does so for any covariance",
            "uninvadable": "whether it resists all nearby mutants",
            "kink": "whether fitness has a kink there, and so no Hessian",
        }
        for name, doc in flags.items():
            self.add(name, rows, np.array([getattr(each, name) for each in strategies], dtype=bool), doc)
        square = [*rows, self.traits, self.dimension("by", texts(self.landscape.names))]
        matrices = {
            "jacobian": "derivative of the selection gradient by the residents' traits",
            "hessian": "second derivative of fitness by the mutant's traits",
        }
        for name, doc in matrices.items():
            self.add(name, square, np.reshape([getattr(each, name) for each in strategies], (-1, n, n)), doc)

    def add_residents(self, rows: list[str], community: Community | None) -> None:
        """Add what the residents are like at each row's strategy."""
        guilds = self.dimension("guild", texts(guild.name for guild in self.landscape.guilds))
        abundance = community.residents.abundance if community else np.empty((0, len(self.landscape.guilds)))
        self.add("abundance", [*rows, guilds], abundance, "long-run mean abundance of the residents")
        self.add("attractor", rows, texts(community.residents.attractor if community else ()), "what the residents do")
        for name, column in (community.residents.observed() if community else {}).items():
            known = self.model.recorded.get(name)
            labels = attributes("output", known.doc, known.unit) if known else attributes("output")
            self.variables[name if known else self.own(name)] = (rows, column, labels)

    def add_tree(self, tree: Tree) -> None:
        single = self.landscape.shape()
        shape = (len(tree.moments), len(tree.parents))
        traits, abundance = np.full((*shape, single.n), np.nan), np.full(shape, np.nan)
        for step, (_, living) in enumerate(tree.moments):
            for lineage, (own, amount) in living.items():
                traits[step, lineage, single.columns[tree.guilds[lineage]]], abundance[step, lineage] = own, amount
        steps, lineages = self.dimension("step", np.arange(shape[0])), self.dimension("lineage", np.arange(shape[1]))
        self.add("time", [steps], np.array([time for time, _ in tree.moments]), "evolutionary time")
        self.add("path", [steps, lineages, self.traits], traits, "the traits of each living lineage")
        self.add("path_abundance", [steps, lineages], abundance, "the abundance of each living lineage")
        self.add("parent", [lineages], np.array(tree.parents), "the lineage that it split from, or -1")
