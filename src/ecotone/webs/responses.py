"""The result of `harvest_response`, which views can name without loading a solver."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclass(frozen=True, repr=False)
class HarvestResponse:
    """How the targets of a web respond to harvest. The manual's page on fished-web lists the columns."""

    curves: xr.Dataset  # mean biomass against the rate: `alone`, `together` and `logistic`
    targets: pd.DataFrame  # a row for each target, fished alone
    joint: pd.DataFrame  # a row for each target, fished with the others; empty if there is one target
    runs: int
    failed: int

    def __repr__(self) -> str:
        return f"<harvest response of {', '.join(self.targets['species'])}: {self.runs:,} runs, {self.failed} failed>"
