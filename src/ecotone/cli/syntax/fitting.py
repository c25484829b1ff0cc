"""The commands that search: for a fit, or for a policy."""

from typing import Any

from ecotone.cli.syntax.shared import FLAG, LONG_RUN, MANY, Command

_SEVERAL = {"action": "extend", "nargs": "+", "default": []}

OPTIONS: dict[str, dict[str, Any]] = {
    "tables": {
        "metavar": "DATA",
        "nargs": "+",
        "help": "a table with times and observations; several are fitted together",
    },
    "fits": {"metavar": "FIT", "nargs": "+", "help": "saved results of fit or statespace, .nc or .csv"},
    "--free": {**_SEVERAL, "metavar": "NAME[=LOW:HIGH]", "help": "the parameters and starting states to estimate"},
    "--each": {**_SEVERAL, "metavar": "NAME", "help": "the inputs that get their own estimate in each data set"},
    "--time": {"metavar": "COLUMN", "help": "the column of times, years or dates (default: found by its name)"},
    "--epoch": {"metavar": "DATE", "help": "the date of t = 0 (default: the model's, or the first in the data)"},
    "--repeats": {**FLAG, "help": "take rows with the same time as repeated measurements"},
    "--likelihood": {
        **MANY,
        "metavar": "[OUTPUT=]NAME",
        "help": "normal (default), least-squares, lognormal, poisson or negative-binomial",
    },
    "--sd": {**MANY, "metavar": "OUTPUT=NUMBER|COLUMN", "help": "a known standard deviation of the observations"},
    "--relative": {**MANY, "metavar": "OUTPUT", "help": "its data are an index, so estimate a factor too"},
    "--totals": {**MANY, "metavar": "OUTPUT", "help": "its data are totals over each year, month or interval"},
    "--profile": {**FLAG, "help": "add intervals from the likelihood's profiles"},
    "--level": {"type": float, "metavar": "P", "help": "the confidence of intervals (default 0.95)"},
    "--criterion": {"default": "AICc", "metavar": "AICc|AIC|BIC|AICb", "help": "what to rank by (default AICc)"},
    "--maximize": {"metavar": "FORMULA", "help": "an output, or a formula such as 'price*catch - cost*E'"},
    "--minimize": {"metavar": "FORMULA", "help": "the same, to make as small as can be"},
    "--subject-to": {
        **MANY,
        "metavar": "'A >= B'",
        "help": "a constraint that holds throughout the tail; repeat for more",
    },
    "--discount": {"type": float, "metavar": "RATE", "help": "use the present value over the whole run"},
    "--risk": {
        "type": float,
        "default": 0.05,
        "metavar": "P",
        "help": "the share of noisy runs that may break a constraint",
    },
}
COMMANDS: dict[str, Command] = {
    "optimize": (
        "fitting:optimize",
        "Find the best policy: the inputs that maximise or minimise an output, under constraints.",
        (
            *("model", "--vary", "--maximize", "--minimize", "--subject-to", "--discount", "--until", "--since"),
            *("--tail", "--replicates", "--risk", "--scheduler", *LONG_RUN),
        ),
    ),
    "fit": (
        "fitting:fit",
        "Fit a model's parameters and starting states to data.",
        (
            *("model", "tables", "--free", "--column", "--time", "--where", "--by", "--each", "--repeats"),
            *("--likelihood", "--sd", "--relative", "--totals", "--since", "--epoch", "--starts", "--replicates"),
            *("--profile", "--bootstrap", "--level", "--scheduler", *LONG_RUN),
        ),
    ),
    "compare": ("fitting:compare", "Rank saved fits to the same data.", ("fits", "--criterion", "--json")),
}
