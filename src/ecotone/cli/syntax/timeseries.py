"""The commands on community time series."""

from typing import Any

from ecotone.cli.syntax.shared import TABLE, WRITING, Command

OPTIONS: dict[str, dict[str, Any]] = {
    "spec": {"metavar": "SPEC.toml", "help": "columns, time, transform, covariates, and a [model] as in MARSS"},
    "series": {"metavar": "DATA", "help": "a table with a row for each time step and a column for each series"},
    "--resampling": {"metavar": "parametric|innovations", "help": "what the bootstrap draws (default parametric)"},
    "--forecast": {"type": int, "metavar": "STEPS", "help": "how far to forecast"},
    "--future": {"metavar": "FILE", "help": "the covariates, and any known values, of the steps to forecast"},
    "--cv": {"metavar": "cells|rolling", "help": "cross-validate by blanking cells, or from a rolling origin"},
    "--folds": {"type": int, "metavar": "N", "help": "the folds or origins of the cross-validation (default 10)"},
    "--panel": {
        "choices": ("fit", "states", "residuals", "interactions", "trends"),
        "help": "what a picture shows (default: the fit, with the interactions or trends if there are any)",
    },
}
# Each of these goes over the entry of its name in the specification.
SETTINGS = ("starts", "seed", "bootstrap", "resampling", "level", "forecast", "future", "cv", "folds")

COMMANDS: dict[str, Command] = {
    "statespace": (
        "timeseries:statespace",
        "Fit a state-space model to time series: trends, interactions, factors and forecasts.",
        (
            "spec",
            "series",
            "--where",
            *(f"--{name}" for name in SETTINGS),
            "--panel",
            "--workers",
            "--scheduler",
            *WRITING,
            *TABLE,
        ),
    )
}
