"""Every verb serves every catalogue model that lists it, from Python and from the command line alike."""

import inspect
import json

import numpy as np
import pytest

import ecotone as eco
from ecotone.base.text import flag
from ecotone.catalogue import CATALOGUE
from ecotone.cli import main
from ecotone.cli.syntax import COMMANDS, DECLARED
from ecotone.cli.syntax.shared import MODEL, WRITING
from ecotone.model.capabilities import ALL_VERBS, verbs

pytestmark = pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")

# For each model: values that make it small, an input to vary, an output, and the length of a run.
SMALL = {
    "fished-chain": ({}, "K", "B_T", 50),
    "fished-web": ({"S": 8, "C": 0.25}, "K", "total_biomass", 50),
    "whitefish": ({}, "K", "biomass", 50),
    "seabass": ({}, "F_max", "catch_t", 50),
    "sardine-anchovy": ({}, "h_max_sardine", "B_sardine", 50),
    "lake": ({"intervals": 20, "D": 0.01, "kappa": 0}, "F", "mean_P", 10),
    "grazing": ({}, "r_1", "Z", 50),
    "lattice": ({"side": 20}, "beta1", "mean_prey", 50),
    "public-goods": ({"N": 40}, "b1", "investment", 50),
    "corruption": ({}, "b", "x_C", 50),
    "malaria": ({}, "Lambda", "I", 1825),
    "metamorphosis": ({}, "R1max", "R1", 200),
    "cannibalism": ({}, "A", "R", 200),
    "benthos": ({"process_noise": 0}, "warming", "total_factor", 50),
    "collapse": ({}, "theta", "total_stock", 50),
    "supply-chain": ({"tiers": 3, "firms": 4}, "o", "production", 50),
    "forest": ({}, "rho", "lai", 5),
    "speciation": ({"K0": 40}, "sigma_K", "N", 5),
    "harvesters": ({}, "K", "stock_over_K", 5),
    "soil": ({"spinup": 1}, "input", "DOC", 10),
}
TRAITS = {"sardine-anchovy": "g_sardine", "metamorphosis": "psi", "cannibalism": "beta"}
# A flag that is repeated has the singular.
SINGULAR = {"traits": "trait", "sums": "sum", "windows": "window", "columns": "column", "units": "unit"}


def call(verb, model, name):
    """Return the arguments of a verb in Python, and the same as words."""
    _, key, output, until = SMALL[name]
    value = model.values[key]
    pair = {key: f"{0.9 * value}:{value}"}
    few, run = {key: f"{0.9 * value}:{value}:3"}, {"until": until, "seed": 1}
    return {
        "simulate": run,
        "sweep": {"vary": few, **run},
        "sensitivity": {"vary": pair, "method": "local", "outputs": output, "replicates": 1, **run},
        "optimize": {"vary": few, "maximize": model.recorded[output].elements[0], "replicates": 1, **run},
        "fit": {"data": "data.csv", "free": key, "starts": 1, "replicates": 1, "seed": 1},
        "coarsen": {"sums": {"all": output}, **run},
        "hysteresis": {"vary": few, "dwell": until, "seed": 1},
        "attractors": {"starts": 2, **run},
        "lyapunov": run,
        "orbits": {"vary": few, **run},
        "early-warnings": {"vary": few, "dwell": (20 if model.period else 5) * until, "seed": 1},
        "equilibria": {},
        "thresholds": {"vary": pair, "cycles": False},
        "evolve": {"types": 0, "resolution": 8, **({"traits": TRAITS[name]} if name in TRAITS else {})},
    }[verb]


def words(options):
    for key, value in options.items():
        if key == "data":
            yield value
        elif key == "cycles":
            yield "--no-cycles"
        else:
            for each in [f"{a}={b}" for a, b in value.items()] if isinstance(value, dict) else [value]:
                yield from (flag(SINGULAR.get(key, key)), str(each))


def test_no_option_is_declared_twice():
    names = [name for options in DECLARED for name in options]
    assert len(names) == len(set(names))


@pytest.mark.parametrize("verb", ALL_VERBS)
def test_a_verbs_flags_are_its_keywords(verb):
    keywords = inspect.signature(getattr(eco, verb.replace("-", "_"))).parameters
    python_only = {"model", "source", "data", "progress", "checkpoint", "seed"}
    wanted = {flag(SINGULAR.get(key, key)) for key in keywords.keys() - python_only}
    own = set(COMMANDS[verb][2]) - {*MODEL, *WRITING, "--scheduler"}
    assert {each.replace("--no-", "--") for each in own if each.startswith("--")} == wanted


def test_every_model_has_a_case():
    assert set(SMALL) == set(CATALOGUE)


@pytest.mark.slow
@pytest.mark.parametrize("verb", ALL_VERBS)
@pytest.mark.parametrize("name", CATALOGUE)
def test_a_verb_serves_a_model_or_says_why_not(name, verb, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    values, _, output, until = SMALL[name]
    values = values | ({"seed": 1} if "seed" in CATALOGUE[name].options else {})
    model, function = eco.load(name, **values), getattr(eco, verb.replace("-", "_"))
    options = call(verb, model, name)
    command = [
        verb,
        name,
        *words(options),
        *(word for pair in values.items() for word in ("--set", "{}={}".format(*pair))),
    ]
    if verb == "fit":
        times = np.linspace(0, until, 6)[1:]
        eco.to_table(eco.simulate(model, times=times, outputs=output, seed=1)).to_csv("data.csv", index=False)
    if verb not in verbs(model):
        with pytest.raises(eco.InputError, match="It works with: simulate"):
            function(model, **options)
        assert main(command) == 2
        return
    result = function(model, **options)
    assert main([*command, "--json", "-o", "out.nc", "-o", "out.csv", "-o", "out.html"]) == 0
    json.loads(capsys.readouterr().out)
    assert eco.open_result("out.nc").equals(result)
    table = eco.open_result("out.csv")  # that of a run in space may hold its series alone
    assert table.equals(result[list(table)] if verb == "simulate" else result)
