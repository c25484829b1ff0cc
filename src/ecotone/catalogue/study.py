"""A study is a short function that composes the verbs to answer one research question."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from ecotone.analysis.sweep import sweep
from ecotone.analysis.sweeping.findings import STILL_MOVING
from ecotone.base.progress import Progress
from ecotone.catalogue.entry import Entry
from ecotone.catalogue.loading import build
from ecotone.model.base import Model
from ecotone.views.report import Section


@dataclass(frozen=True)
class Setup:
    """What the user asked of a study."""

    entry: Entry
    values: Mapping[str, Any] = field(default_factory=dict)  # parameters and options for the model
    full: bool = False  # run at the source's size
    seed: int = 0
    workers: int | None = None
    progress: Progress = None

    def model(self, **defaults: Any) -> Model:
        """Load the model with a study's defaults, over which the user's values go."""
        seeded = {"seed": self.seed} if "seed" in self.entry.options else {}
        return build(self.entry, {**seeded, **defaults, **self.values}, for_study=True)

    def sweep(self, model: Model, vary: Mapping[str, Any] | None = None, **options: Any) -> xr.Dataset:
        shared = {"seed": self.seed, "workers": self.workers, "progress": self.progress}
        with warnings.catch_warnings():  # the reader of a report cannot lengthen its runs, whose method gives the tail
            warnings.filterwarnings("ignore", f".* {STILL_MOVING}")
            return sweep(model, vary, **{**shared, **options})


@dataclass(frozen=True)
class Study:
    name: str
    question: str
    answer: Callable[[Setup], Section]
    # The inputs that the study sets itself, and so cannot take from the user.
    controls: tuple[str, ...] = ()
    # Why the study does not fit a setup, or nothing if it does.
    unfit: Callable[[Setup], str] = lambda setup: ""
