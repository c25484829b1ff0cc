"""The commands on life histories."""

from typing import Any

from ecotone.cli.syntax.shared import MANY, MODEL, WRITING, Command

OPTIONS: dict[str, dict[str, Any]] = {
    "--environment": {**MANY, "metavar": "equilibrium|start|NAME=VALUE", "help": "what individuals live in"},
    "--population": {"metavar": "NAME", "help": "one of several structured populations (default: the first)"},
    "--at-ages": {"metavar": "A,B", "help": "the ages to report"},
    "--at-sizes": {"metavar": "A,B", "help": "the sizes to report, in place of ages"},
    "--cohorts": {"metavar": "FILE", "help": "start from a table of cohorts, or from a saved distribution (.nc)"},
}
COMMANDS: dict[str, Command] = {
    "life-history": (
        "structured:life_history",
        "Follow a newborn of a structured population through life.",
        ("model", "--environment", "--at-ages", "--at-sizes", "--population", *WRITING, *MODEL),
    ),
    "demography": (
        "structured:demography",
        "Find a structured population's growth rate, its sensitivities and its stable distribution.",
        ("model", "--environment", "--population", *WRITING, *MODEL),
    ),
    "distribution": (
        "structured:distribution",
        "Run a structured population, and show its sizes over time.",
        (
            "model",
            "--until",
            "--since",
            "--every",
            "--cohorts",
            "--column",
            "--where",
            "--population",
            *WRITING,
            *MODEL,
        ),
    ),
}
