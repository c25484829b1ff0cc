"""Stated limits on input. Each lies above real use, and docs/limits.md lists them all."""

from dataclasses import dataclass

from ecotone.base.errors import InputError


@dataclass(frozen=True)
class Limit:
    """The largest accepted amount of something."""

    most: int
    what: str

    def check(self, amount: float, where: str, remedy: str = "") -> None:
        """Refuse an amount past the limit, in a message that starts with `where`."""
        if amount > self.most:
            shown = f"{int(amount):,}" if amount < 1e18 else "far more"
            raise InputError(f"{where}: the limit is {self.most:,} {self.what}, and this has {shown}. {remedy}".strip())


MODEL_BYTES = Limit(2_000_000, "bytes in an equation file")
EXPRESSION_LENGTH = Limit(10_000, "characters in an expression")
EXPRESSION_DEPTH = Limit(100, "levels of nesting in an expression")
OPERATIONS = Limit(50_000, "operations in a model's equations")
STATES = Limit(2_000, "states in an equation file")
EVENTS = Limit(1_000, "events in a model")
TRAITS = Limit(20, "evolving traits in a model")
TYPES = Limit(50, "types in a guild")
RESOLUTION = Limit(2_000, "points along a side of an invasibility plot")
OUTCOMES = Limit(250_000, "cells in a map of evolutionary outcomes")
TABLE_BYTES = Limit(200_000_000, "bytes in a table")
TABLE_ROWS = Limit(2_000_000, "rows in a table")
TABLE_CELLS = Limit(30_000_000, "cells in a table")
SERIES = Limit(200_000, "values in a forcing series")
OBSERVATIONS = Limit(200_000, "observations in a fit")
DATA_SETS = Limit(500, "data sets in a fit")
FREE = Limit(300, "free inputs in a fit or a policy")
STARTS = Limit(100_000, "starts, replicates or bootstrap samples in a search")
INDICES = Limit(2_000, "outputs in a sensitivity analysis")
SPECIES = Limit(5_000, "species in a food web")
NODES = Limit(4_000_000, "nodes in a grid")
RUNS = Limit(10_000_000, "runs in a sweep")
RESULT_VALUES = Limit(250_000_000, "numbers in a result")
STREAMED_VALUES = Limit(20_000_000_000, "numbers in a sweep that is written to disk")
MAP_STEPS = Limit(1_000_000_000, "steps in a run of a discrete-time model")
MAP_DELAY = Limit(1_000, "steps in a delay of a discrete-time model")
MARKS = Limit(1_000, "values asked for along a bifurcation diagram")
STORED_TIMES = Limit(20_000_000, "stored times in a run")
FIELD_COLUMNS = Limit(16_000, "columns for nodes in a table")  # a spreadsheet has 16,384
FIELD_CELLS = Limit(5_000_000, "cells for nodes in a table")
WORKERS = Limit(1_024, "workers")
TIMED_EVENTS = Limit(10_000_000, "times that an event repeats in a run")
STRATEGIES = Limit(30, "strategies in a game")
GROUP = Limit(1_000, "players in a group")
PAYOFFS = Limit(20_000, "payoffs in a game")
PLAYERS = Limit(1_000_000, "players of a game in a well-mixed population")
CHAIN_STATES = Limit(6_000, "compositions in a stationary distribution of three or more strategies")
REVISIONS = Limit(10_000_000_000_000, "steps in a run of imitation")
