"""What the studies of this model have in common."""

import pandas as pd

from ecotone.catalogue.benthos.survey import Survey, survey_of
from ecotone.catalogue.study import Setup

# The studies estimate these from the data.
ESTIMATED = ("B", "C", "Q", "x", "c", "baseline", "process_noise")

MODELS = {
    "full_B": "full B",
    "full_B_no_covariate": "full B, no covariate",
    "diagonal_B": "diagonal B",
    "diagonal_B_no_covariate": "diagonal B, no covariate",
    "zero_B": "B = 0",
    "zero_B_no_covariate": "B = 0, no covariate",
}


def survey(setup: Setup) -> Survey:
    return survey_of(setup.values, setup.seed)


def replicates(setup: Setup) -> int:
    return 1000 if setup.full else 200


def needs_covariate(setup: Setup) -> str:
    return "" if survey(setup).community.covariates else "it needs a temperature. Give one with --covariates"


def by_name(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    return table.to_dict("index")


def helps(scores: pd.DataFrame, model: str) -> bool:
    """Whether a model predicts left-out years better with its covariates than every model does without them."""
    return bool(scores.loc[model, "cv_mse"] < scores.loc[scores.index.str.endswith("no_covariate"), "cv_mse"].min())
