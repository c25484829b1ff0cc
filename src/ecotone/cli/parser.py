"""The commands and their options. Each option is declared once, so it means the same everywhere."""

import argparse
from typing import Any, NoReturn

from ecotone.base.errors import InputError
from ecotone.base.text import quoted, suggestion
from ecotone.base.version import VERSION

_MANY = {"action": "append", "default": []}
_FLAG = {"action": "store_true"}

OPTIONS: dict[str, dict[str, Any]] = {
    "model": {"metavar": "MODEL", "help": "a catalogue name, an equation file, or file.py:name"},
    "studies": {"metavar": "NAME", "nargs": "*", "help": "the studies to run (default: all); 'show MODEL' lists them"},
    "source": {"metavar": "MODEL|RESULT", "help": "a model to run, or a saved .nc or .csv result"},
    "file": {"metavar": "FILE"},
    "--set": {**_MANY, "metavar": "NAME=VALUE", "help": "set a parameter; repeat for more"},
    "--init": {**_MANY, "metavar": "STATE=VALUE", "help": "set a starting value; repeat for more"},
    "--web": {"metavar": "FILE", "help": "the food web of fished-web: a file or a cheddar folder"},
    "--nodes": {"metavar": "FILE", "help": "a table of the web's species, with masses and categories"},
    "--orientation": {"metavar": "prey-first|predator-first", "help": "what the web's first column, or its rows, are"},
    "--lump": {**_FLAG, "help": "merge species that have the same prey and predators"},
    "--encoding": {"help": "the text encoding of the files, if it is guessed wrongly"},
    "--sheet": {"help": "the sheet of a workbook"},
    "--separator": {"help": "what stands between the cells of a table, if it is guessed wrongly"},
    "--decimal": {"metavar": ".|,", "help": "the decimal mark of a table, if it is ambiguous"},
    "--vary": {**_MANY, "metavar": "NAME=VALUES", "help": "low:high[:count[:log]] or a,b,c; repeat for a grid"},
    "--cases": {"metavar": "FILE", "help": "a table with a column for each input and a row for each run"},
    "--draw": {**_MANY, "metavar": "NAME=LAW", "help": "draw for each replicate: low:high, normal(mean,sd), ..."},
    "--replicates": {"type": int, "metavar": "N", "help": "how many times to repeat every run"},
    "--until": {"type": float, "metavar": "T", "help": "the last time (default: the model's suggestion)"},
    "--since": {"type": float, "default": 0.0, "metavar": "T", "help": "the first time (default 0)"},
    "--every": {"type": float, "metavar": "T", "help": "the spacing of the stored times"},
    "--frames": {"type": int, "metavar": "N", "help": "at how many of the stored times to keep spatial quantities"},
    "--tail": {"type": float, "metavar": "T", "help": "the length of time, at the end of a run, to summarise"},
    "--whole-cycles": {**_FLAG, "help": "on a cycle, cut the tail to whole periods and report the period"},
    "--outputs": {**_MANY, "metavar": "A,B", "help": "the states and outputs to keep and draw"},
    "--rtol": {"type": float, "help": "relative error allowed in a step (default 1e-9; in space 1e-6)"},
    "--atol": {"type": float, "default": 0.0, "help": "absolute error allowed in a step (default 0)"},
    "--max-step": {"type": float, "metavar": "T", "help": "the longest step of the solver"},
    "--solver": {"default": "auto", "metavar": "auto|explicit|implicit", "help": "auto detects stiffness"},
    "--seed": {"type": int, "metavar": "N", "help": "the seed of everything random"},
    "--workers": {"type": int, "metavar": "N", "help": "threads to use (default: one for each core)"},
    "--plane": {"metavar": "X,Y", "help": "the two states of the phase plane (default: those of a two-state model)"},
    "--trait": {**_MANY, "metavar": "NAME[=LOW:HIGH]", "help": "a trait that evolves (default: all); repeat for more"},
    "--covariance": {"metavar": "A,B,...", "help": "of mutations: one variance, one for each trait, or the matrix"},
    "--types": {"type": int, "metavar": "N", "help": "into how many types a guild may branch (default 4)"},
    "--resolution": {"type": int, "metavar": "N", "help": "points along each side of the invasibility plot"},
    "--no-cycles": {**_FLAG, "help": "follow equilibria only"},
    "--window": {**_MANY, "metavar": "SIZE|LOW:HIGH", "help": "a window's side, or its place; repeat for more"},
    "--lump-as": {**_MANY, "metavar": "NAME=A,B", "help": "add variables up under a new name; repeat for more"},
    "--between": {"metavar": "LOW:HIGH", "help": "the values that count as being in the middle of a jump"},
    "--discard": {"type": float, "metavar": "T", "help": "the length of time, at the start, to leave unmeasured"},
    "--dwell": {"type": float, "metavar": "T", "help": "the time spent at each value of the first --vary"},
    "--reseed": {**_MANY, "metavar": "[STATE=]LEVEL", "help": "lift populations to this level before each step"},
    "--starts": {"type": int, "metavar": "N", "help": "how many starts to pick or draw"},
    "--count": {"type": int, "metavar": "N", "help": "how many exponents to find"},
    "--points": {"type": int, "metavar": "N", "help": "the most values to keep of each run"},
    "--full": {**_FLAG, "help": "run at the size of the source, which takes minutes"},
    "--model": {"metavar": "file.py:name", "help": "the model, if it was written as Python functions"},
    "--discrete": {**_FLAG, "help": "start from a discrete-time model"},
    "-o --output": {**_MANY, "metavar": "FILE", "help": "write .nc, .csv, .png, .svg, .pdf or .html; repeat for more"},
    "--force": {**_FLAG, "help": "replace files that exist"},
    "--json": {**_FLAG, "help": "print JSON in place of a table"},
}

_READING = ("--nodes", "--orientation", "--lump", "--encoding", "--sheet", "--separator", "--decimal")
_MODEL = ("--set", "--init", "--seed", "--web", *_READING)
_SOLVER = ("--rtol", "--atol", "--max-step", "--solver")
_WRITING = ("-o --output", "--force", "--json")
_LONG_RUN = ("--workers", *_WRITING, *_MODEL, *_SOLVER)

# name: (the function that runs it; what it does; its arguments)
COMMANDS: dict[str, tuple[str, str, tuple[str, ...]]] = {
    "list": ("listing:list_models", "List the models of the catalogue.", ("--json",)),
    "show": ("models:show", "Show a model's equations, parameters and studies.", ("model", *_MODEL, "--json")),
    "new": ("listing:new", "Write an equation file to start from.", ("file", "--discrete", "--force")),
    "simulate": (
        "verbs:simulate",
        "Run a model over time.",
        ("model", "--until", "--since", "--every", "--frames", "--outputs", *_WRITING, *_MODEL, *_SOLVER),
    ),
    "sweep": (
        "verbs:sweep",
        "Run a model for many parameters or starting values.",
        (
            *("model", "--vary", "--cases", "--draw", "--replicates", "--until", "--since", "--tail"),
            *("--whole-cycles", "--outputs", "--workers", *_WRITING, *_MODEL, *_SOLVER),
        ),
    ),
    "equilibria": (
        "steady:equilibria",
        "Find a model's equilibria and their stability.",
        ("model", "--plane", *_WRITING, *_MODEL),
    ),
    "thresholds": (
        "steady:thresholds",
        "Find where a model tips: its bifurcation diagram over one or two parameters.",
        ("model", "--vary", "--no-cycles", "--outputs", *_WRITING, *_MODEL),
    ),
    "evolve": (
        "evolution:evolve",
        "Find how a model's traits evolve: singular strategies, invasibility and branching.",
        ("model", "--vary", "--trait", "--covariance", "--until", "--types", "--resolution", *_WRITING, *_MODEL),
    ),
    "coarsen": (
        "scales:coarsen",
        "See a model or a saved result through windows in space, or with variables lumped.",
        (
            *("source", "--window", "--lump-as", "--between", "--discard", "--until", "--every", "--outputs"),
            *_WRITING,
            *_MODEL,
        ),
    ),
    "hysteresis": (
        "dynamics:hysteresis",
        "Step a parameter up and back down, carrying the state, and find the jumps and the loop.",
        ("model", "--vary", "--dwell", "--tail", "--reseed", "--replicates", "--outputs", *_LONG_RUN),
    ),
    "attractors": (
        "dynamics:attractors",
        "Find a model's attractors, their types and their basins, from many starts.",
        ("model", "--vary", "--draw", "--starts", "--until", "--outputs", *_LONG_RUN),
    ),
    "lyapunov": (
        "dynamics:lyapunov",
        "Measure Lyapunov exponents, to tell chaos from order.",
        ("model", "--vary", "--count", "--until", "--tail", "--replicates", *_LONG_RUN),
    ),
    "orbits": (
        "dynamics:orbits",
        "Draw the orbit diagram: the values that a model keeps visiting, along a parameter.",
        ("model", "--vary", "--points", "--until", "--tail", "--replicates", "--outputs", *_LONG_RUN),
    ),
    "early-warnings": (
        "dynamics:early_warnings",
        "Measure variance, autocorrelation and recovery rate along a ramp towards a threshold.",
        ("model", "--vary", "--dwell", "--tail", "--every", "--replicates", "--outputs", *_LONG_RUN),
    ),
    "study": (
        "verbs:study",
        "Answer a catalogue model's research questions, in one HTML report.",
        ("model", "studies", "--full", "--workers", *_WRITING, *_MODEL),
    ),
    "web": ("models:web", "Read a food web and measure its structure.", ("file", *_READING, *_WRITING)),
    "rerun": ("verbs:rerun", "Make a saved result again from its recipe.", ("file", "--model", "--workers", *_WRITING)),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


class CommandLine:
    """Parses a command's options in any order, and suggests the nearest name for a misspelt one."""

    def __init__(self) -> None:
        about = "Write a population model once, or pick one. Then ask it anything."
        self.top = _Parser(prog="ecotone", description=about, epilog="Start with: ecotone study fished-chain")
        self.top.add_argument("--version", action="version", version=f"ecotone {VERSION}")
        self.commands = self.top.add_subparsers(title="commands", metavar="COMMAND")
        for name, (run, does, arguments) in COMMANDS.items():
            command = self.commands.add_parser(name, help=does, description=does, allow_abbrev=False)
            command.set_defaults(run=run)
            for argument in arguments:
                command.add_argument(*argument.split(), **OPTIONS[argument])

    def parse(self, arguments: list[str]) -> argparse.Namespace:
        name, *rest = arguments or ["--help"]
        if name.startswith("-"):
            self.top.parse_args([name])
        if name not in COMMANDS:
            raise InputError(f"There is no command {quoted(name)}. {suggestion(name, COMMANDS)}")
        given, unknown = self.commands.choices[name].parse_known_intermixed_args(rest)
        flags = [flag for argument in COMMANDS[name][2] for flag in argument.split() if flag.startswith("--")]
        for word in unknown:
            if word.startswith("-"):
                raise InputError(f"{name} has no option {quoted(word)}. {suggestion(word.split('=')[0], flags)}")
        if unknown:
            advice = "Give each NAME=VALUE its own option." if "=" in unknown[0] else f"See 'ecotone {name} --help'."
            raise InputError(f"{name} does not expect {quoted(unknown[0])}. {advice}")
        return given
