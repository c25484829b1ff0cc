"""The commands on fish samples."""

from typing import Any

from ecotone.cli.syntax.shared import MANY, TABLE, WRITING, Command

_METHODS = (
    "select (gillnets), growth, length-weight, catch-curve, length-converted (catch curve), mortality, ogive, "
    "pmrn (reaction norm), transitions, matrix, stochastic-growth, regression or autocorrelation"
)

# Each goes to `estimate` under its own name.
METHOD_OPTIONS: dict[str, dict[str, Any]] = {
    "--by": {"metavar": "COLUMN", "help": "split the rows into groups, or data sets, by this column"},
    "--curve": {"metavar": "NAME", "help": "select: normal_fixed, normal_scaled, gamma or lognormal (default: best)"},
    "--power": {"metavar": "equal|mesh|A,B,...", "help": "select: the fishing power of the meshes (default equal)"},
    "--meshes": {"metavar": "A,B,...", "help": "select: the mesh sizes, if the headings do not give them"},
    "--width": {"metavar": "LENGTH", "help": "select, length-converted, transitions: the width of a length class"},
    "--error": {"metavar": "normal|lognormal", "help": "growth: least squares on length, or on its logarithm"},
    "--ages": {"metavar": "LOW:HIGH", "help": "catch-curve: the ages to fit (default: from the peak on)"},
    "--lengths": {"metavar": "LOW:HIGH", "help": "length-converted: the classes to fit (default: from the peak on)"},
    "--estimator": {
        "metavar": "NAME",
        "help": "catch-curve: regression, weighted, poisson, chapman-robson; mortality: hoenig-fish, hoenig-all, then",
    },
    "--mature": {"metavar": "A,B", "help": "ogive, pmrn: the codes that mean mature"},
    "--immature": {"metavar": "A,B", "help": "ogive, pmrn: the codes that mean immature"},
    "--bootstrap": {"type": int, "metavar": "N", "help": "how many resamples to draw for intervals"},
    "--edges": {"metavar": "LOW:HIGH[:COUNT]|A,B,...", "help": "transitions: the edges of the length classes"},
    "--fecundity": {
        "action": "append",
        "metavar": "ENTRIES",
        "help": "matrix: first-row, last-column or ROWS,COLUMNS such as 1,2:4; repeat for more",
    },
    "--probabilities": {"metavar": "A,B,...", "help": "stochastic-growth: the chance of each matrix (default equal)"},
    "--years": {"type": int, "metavar": "N", "help": "stochastic-growth: the years to simulate (default 500,000)"},
    "--lags": {"metavar": "LOW:HIGH|A,B", "help": "regression (default 0:4), autocorrelation: lags in years"},
    "--log": {"action": "store_const", "const": True, "help": "regression, autocorrelation: use ln of the response"},
    "--covariate": {"metavar": "FILE", "help": "regression: the covariate's table, if it has its own"},
}

OPTIONS: dict[str, dict[str, Any]] = {
    "estimator_name": {"metavar": "METHOD", "help": _METHODS},
    "samples": {"metavar": "DATA", "nargs": "?", "help": "a table; mortality and transitions can do with --set alone"},
    "--unit": {**MANY, "metavar": "ROLE=UNIT", "help": "the unit of length, weight or age, if no heading gives it"},
    **METHOD_OPTIONS,
}
COMMANDS: dict[str, Command] = {
    "estimate": (
        "estimates:estimate",
        "Estimate growth, mortality, maturity, selectivity and more from samples of fish.",
        ("--column", "--where", *OPTIONS, "--set", "--seed", *WRITING, *TABLE),
    )
}
