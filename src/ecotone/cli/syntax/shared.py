"""The options that several commands share."""

from argparse import SUPPRESS
from typing import Any

from ecotone.base.text import flag, split_names
from ecotone.catalogue import CATALOGUE

Command = tuple[str, str, tuple[str, ...]]  # the function that runs it; what it does; its arguments

MANY = {"action": "append", "default": []}
NAMES = {"action": "extend", "type": split_names}  # A,B or the flag again
FLAG = {"action": "store_true"}

OPTIONS: dict[str, dict[str, Any]] = {
    "model": {"metavar": "MODEL", "help": "a catalogue name, an equation file, a saved fit, or file.py:name"},
    "studies": {"metavar": "NAME", "nargs": "*", "help": "the studies to run (default: all); 'show MODEL' lists them"},
    "source": {"metavar": "MODEL|RESULT", "help": "a model to run, or a saved .nc or .csv result"},
    "file": {"metavar": "FILE"},
    "--set": {**MANY, "metavar": "NAME=VALUE", "help": "set a parameter or a model's option; repeat for more"},
    "--init": {**MANY, "metavar": "STATE=VALUE", "help": "set a starting value; repeat for more"},
    "--nodes": {"metavar": "FILE", "help": "a table of the web's species, with masses and categories"},
    "--orientation": {"metavar": "prey-first|predator-first", "help": "what the web's first column, or its rows, are"},
    "--lump": {**FLAG, "help": "merge species that have the same prey and predators"},
    "--encoding": {"help": "the text encoding of the files, if it is guessed wrongly"},
    "--sheet": {"help": "the sheet of a workbook"},
    "--separator": {"help": "what stands between the cells of a table, if it is guessed wrongly"},
    "--decimal": {"metavar": ".|,", "help": "the decimal mark of a table, if it is ambiguous"},
    "--dates": {"metavar": "dmy|mdy|ymd", "help": "the order of day, month and year, if dates are ambiguous"},
    "--column": {**MANY, "metavar": "NAME=COLUMN", "help": "the column that holds something; repeat for more"},
    "--where": {
        **MANY,
        "metavar": "COLUMN=VALUE",
        "help": "use only rows with a value, A,B or LOW:HIGH; repeat for more",
    },
    "--forcing": {**MANY, "metavar": "NAME=FILE[:COLUMN]", "help": "make a parameter follow a series; repeat for more"},
    "--forcing-time": {"metavar": "COLUMN", "help": "the series' column of times (default: found by its name)"},
    "--forcing-where": {**MANY, "metavar": "COLUMN=VALUE", "help": "use only such rows of the series, as --where does"},
    "--interpolate": {
        "metavar": "linear|step",
        "help": "between the times of a series (default: step for years, months and weeks)",
    },
    "--gaps": {
        "default": "interpolate",
        "metavar": "interpolate|hold|refuse",
        "help": "what fills a series' gaps (default interpolate)",
    },
    "--ends": {
        "default": "refuse",
        "metavar": "refuse|hold|repeat",
        "help": "what happens beyond a series' ends (default refuse)",
    },
    "--vary": {
        **MANY,
        "metavar": "NAME[=VALUES]",
        "help": "a parameter or start, over low:high[:count[:log]] or a,b,c (default: its range); repeat for more",
    },
    "--cases": {"metavar": "FILE", "help": "a table with a column for each input and a row for each run"},
    "--draw": {**MANY, "metavar": "NAME=LAW", "help": "draw for each replicate: low:high, normal(mean,sd), ..."},
    "--replicates": {"type": int, "metavar": "N", "help": "how many times to repeat every run"},
    "--until": {"type": float, "metavar": "T", "help": "the last time (default: the model's suggestion)"},
    "--since": {"type": float, "metavar": "T", "help": "the first time (default: 0, or where the series begin)"},
    "--every": {"type": float, "metavar": "T", "help": "the spacing of the stored times"},
    "--times": {**NAMES, "metavar": "A,B,...", "help": "the times to store, in place of even ones"},
    "--frames": {"type": int, "metavar": "N", "help": "at how many of the stored times to keep spatial quantities"},
    "--tail": {"type": float, "metavar": "T", "help": "the length of time, at the end of a run, to summarise"},
    "--whole-cycles": {**FLAG, "help": "on a cycle, cut the tail to whole periods and report the period"},
    "--outputs": {**NAMES, "metavar": "A,B", "help": "the states and outputs to keep and draw"},
    "--rtol": {"type": float, "help": "relative error allowed in a step (default 1e-9; in space 1e-6)"},
    "--atol": {"type": float, "default": 0.0, "help": "absolute error allowed in a step (default 0)"},
    "--max-step": {"type": float, "metavar": "T", "help": "the longest step of the solver"},
    "--solver": {"default": "auto", "metavar": "auto|explicit|implicit", "help": "auto detects stiffness"},
    "--seed": {"type": int, "metavar": "N", "help": "the seed of everything random"},
    "--workers": {"type": int, "metavar": "N", "help": "threads to use (default: one for each core)"},
    "--scheduler": {"metavar": "ADDRESS", "help": "send the work to this Dask scheduler"},
    "--method": {
        "default": "sobol",
        "metavar": "sobol|morris|local",
        "help": "variance shares (default), screening or elasticities",
    },
    "--sample-size": {
        "type": int,
        "metavar": "N",
        "help": "Sobol's base samples (512), or Morris's paths (40); fewer for costly models",
    },
    "--stat": {
        "default": "mean",
        "metavar": "mean|sd|min|max|final",
        "help": "the statistic of the tail (default mean)",
    },
    "--plane": {"metavar": "X,Y", "help": "the two states of the phase plane (default: those of a two-state model)"},
    "--trait": {**NAMES, "metavar": "NAME[=LOW:HIGH]", "help": "a trait that evolves (default: all); repeat for more"},
    "--covariance": {"metavar": "A,B,...", "help": "of mutations: one variance, one for each trait, or the matrix"},
    "--types": {"type": int, "metavar": "N", "help": "into how many types a guild may branch (default 4)"},
    "--resolution": {"type": int, "metavar": "N", "help": "points along each side of the invasibility plot"},
    "--no-cycles": {**FLAG, "help": "follow equilibria only"},
    "--window": {**NAMES, "metavar": "SIZE|LOW:HIGH", "help": "a window's side, or its place; repeat for more"},
    "--sum": {**MANY, "metavar": "NAME=A,B", "help": "add variables up under a new name; repeat for more"},
    "--between": {"metavar": "LOW:HIGH", "help": "the values that count as being in the middle of a jump"},
    "--dwell": {"type": float, "metavar": "T", "help": "the time spent at each value of the first --vary"},
    "--reseed": {**MANY, "metavar": "[STATE=]LEVEL", "help": "lift populations to this level before each step"},
    "--starts": {"type": int, "metavar": "N", "help": "how many starts to pick or draw"},
    "--count": {"type": int, "metavar": "N", "help": "how many exponents to find"},
    "--points": {"type": int, "metavar": "N", "help": "the most values to keep of each run"},
    "--full": {**FLAG, "help": "run at the size of the source, which takes minutes"},
    "--model": {"metavar": "file.py:name", "help": "the model, if it was written as Python functions"},
    "--discrete": {**FLAG, "help": "start from a discrete-time model"},
    "-o --output": {
        **MANY,
        "metavar": "FILE",
        "help": "write .nc, .csv, .png, .svg, .pdf, .html or .gif; repeat for more",
    },
    "--force": {**FLAG, "help": "replace files that exist"},
    "--json": {**FLAG, "help": "print JSON in place of a table"},
}


# Each file that a catalogue model can take has a flag, which `show` lists.
FILES = {
    name: [entry.name for entry in CATALOGUE.values() if name in entry.files]
    for entry in CATALOGUE.values()
    for name in entry.files
}
FILE_FLAGS = {flag(name): {"help": SUPPRESS} for name in FILES}

TABLE = ("--encoding", "--sheet", "--separator", "--decimal", "--dates")
WEB = ("--nodes", "--orientation", "--lump")
FORCING = ("--forcing", "--forcing-time", "--forcing-where", "--interpolate", "--gaps", "--ends")
MODEL = ("--set", "--init", "--seed", *FORCING, *FILE_FLAGS, *WEB, *TABLE)
SOLVER = ("--rtol", "--atol", "--max-step", "--solver")
WRITING = ("-o --output", "--force", "--json")
LONG_RUN = ("--workers", *WRITING, *MODEL, *SOLVER)
# The sections of a command's help, after its own options.
GROUPS = {
    "output": WRITING,
    "the model": ("--set", "--init", "--seed"),
    "forcing by a series": FORCING,
    "workers": ("--workers", "--scheduler"),
    "reading files, rarely needed": (*TABLE, *WEB),
    "the solver, rarely needed": SOLVER,
}
