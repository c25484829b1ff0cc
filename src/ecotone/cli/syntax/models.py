"""The commands that take a model."""

from ecotone.cli.syntax.shared import LONG_RUN, MODEL, SOLVER, TABLE, WEB, WRITING, Command

COMMANDS: dict[str, Command] = {
    "list": ("listing:list_models", "List the models of the catalogue.", ("--json",)),
    "show": ("models:show", "Show a model's equations, parameters and studies.", ("model", *MODEL, "--json")),
    "new": ("listing:new", "Write an equation file to start from.", ("file", "--discrete", "--force")),
    "simulate": (
        "verbs:simulate",
        "Run a model over time.",
        ("model", "--until", "--since", "--every", "--times", "--frames", "--outputs", *WRITING, *MODEL, *SOLVER),
    ),
    "sweep": (
        "sweeping:sweep",
        "Run a model for many parameters or starting values.",
        (
            *("model", "--vary", "--cases", "--draw", "--replicates", "--until", "--since", "--tail"),
            *("--whole-cycles", "--outputs", "--scheduler", *LONG_RUN),
        ),
    ),
    "sensitivity": (
        "sweeping:sensitivity",
        "Rank the inputs by how much they move each output.",
        (
            *("model", "--vary", "--method", "--sample-size", "--stat", "--replicates", "--level", "--until"),
            *("--since", "--tail", "--outputs", "--scheduler", *LONG_RUN),
        ),
    ),
    "equilibria": (
        "steady:equilibria",
        "Find a model's equilibria and their stability.",
        ("model", "--plane", *WRITING, *MODEL),
    ),
    "thresholds": (
        "steady:thresholds",
        "Find where a model tips: its bifurcation diagram over one or two parameters.",
        ("model", "--vary", "--no-cycles", "--outputs", *WRITING, *MODEL),
    ),
    "evolve": (
        "evolution:evolve",
        "Find how a model's traits evolve: singular strategies, invasibility and branching.",
        (
            "model",
            "--vary",
            "--trait",
            "--covariance",
            "--until",
            "--types",
            "--resolution",
            "--workers",
            *WRITING,
            *MODEL,
        ),
    ),
    "portrait": (
        "evolution:portrait",
        "Find where the shares of a game come to rest, and from which starts.",
        ("model", "--starts", "--until", "--workers", *WRITING, *MODEL),
    ),
    "coarsen": (
        "scales:coarsen",
        "See a model or a saved result through windows in space, or with variables lumped.",
        (*("source", "--window", "--sum", "--between", "--until", "--tail", "--every", "--outputs"), *WRITING, *MODEL),
    ),
    "hysteresis": (
        "dynamics:hysteresis",
        "Step a parameter up and back down, carrying the state, and find the jumps and the loop.",
        ("model", "--vary", "--dwell", "--tail", "--reseed", "--replicates", "--outputs", *LONG_RUN),
    ),
    "attractors": (
        "dynamics:attractors",
        "Find a model's attractors, their types and their basins, from many starts.",
        ("model", "--vary", "--draw", "--starts", "--until", "--outputs", *LONG_RUN),
    ),
    "lyapunov": (
        "dynamics:lyapunov",
        "Measure Lyapunov exponents, to tell chaos from order.",
        ("model", "--vary", "--count", "--until", "--tail", "--replicates", *LONG_RUN),
    ),
    "orbits": (
        "dynamics:orbits",
        "Draw the orbit diagram: the values that a model keeps visiting, along a parameter.",
        ("model", "--vary", "--points", "--until", "--tail", "--replicates", "--outputs", *LONG_RUN),
    ),
    "early-warnings": (
        "dynamics:early_warnings",
        "Measure variance, autocorrelation and recovery rate along a ramp towards a threshold.",
        ("model", "--vary", "--dwell", "--tail", "--every", "--replicates", "--outputs", *LONG_RUN),
    ),
    "study": (
        "verbs:study",
        "Answer a catalogue model's research questions, in one HTML report.",
        ("model", "studies", "--full", "--column", "--where", "--workers", "--scheduler", *WRITING, *MODEL),
    ),
    "web": (
        "models:web",
        "Read a food web and measure its structure.",
        ("file", "--column", "--where", *WEB, *TABLE, *WRITING),
    ),
    "open": (
        "verbs:open_saved",
        "Show a saved result, or write it in another format.",
        ("file", "--outputs", *WRITING),
    ),
    "rerun": (
        "verbs:rerun",
        "Make a saved result again from its recipe.",
        ("file", "--model", "--workers", "--scheduler", *WRITING),
    ),
}
