"""The commands on flow networks."""

from typing import Any

from ecotone.cli.syntax.shared import FLAG, TABLE, WRITING, Command

_BESIDE = "--compartments FILE adds stocks and living flags, and --diet FILE names the diets of an Rpath model."
OPTIONS: dict[str, dict[str, Any]] = {
    "flow_source": {
        "metavar": "FILE",
        "help": f"a flow network, FILE#3 for the third of a file, or a folder of them. {_BESIDE}",
    },
    "collapsing": {
        "metavar": "FILE",
        "nargs": "?",
        "help": f"a flow network (default: Cone Spring), or a file or folder of many to compare. {_BESIDE}",
    },
    "--balance": {"metavar": "boundary|AVG2", "help": "make inflow equal outflow first"},
    "--weak-share": {
        "type": float,
        "metavar": "SHARE",
        "help": "of its recipient's inflow, below which a link is weak",
    },
    "--by-compartment": {**FLAG, "help": "print a row for each compartment too"},
}
_READING = ("--compartments", "--diet", *TABLE)
COMMANDS: dict[str, Command] = {
    "flows": (
        "flows:flows",
        "Read a flow network, and measure its balance, structure and flow indices.",
        ("flow_source", "--by-compartment", "--balance", "--weak-share", *_READING, *WRITING),
    ),
    "collapse": (
        "flows:collapse",
        "Collapse each compartment of a flow network in turn, and find what else falls.",
        ("collapsing", "--set", "--balance", "--workers", *_READING, *WRITING),
    ),
}
