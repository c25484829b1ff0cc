"""The tables of the model's three forms: pure strategies, probabilities, and the size of the bribe."""

from typing import Any

from ecotone.catalogue.corruption.payoffs import chances, expected, over_payers
from ecotone.games.shares import mean_of, share_rates, share_states

_MEANINGS = {
    "x_C": "cooperators",
    "x_P": "fee payers",
    "x_D": "defectors",
    "x_B": "bribers",
    "y": "honest enforcers",
    "y_corrupt": "corrupt enforcers",
}


def pure(n: int, strategies: str, honest: bool) -> dict[str, Any]:
    """Return replicator dynamics of the players and, unless all are honest, of the enforcers."""
    payoffs = {f"x_{each}": f"Pi_{each}" for each in strategies}
    define: dict[str, Any] = expected(n, {each: f"x_{each}/total" for each in strategies}, "1" if honest else "honesty")
    define["total"] = {"value": " + ".join(payoffs), "doc": "total of the players' shares"}
    states, rates = share_states(list(payoffs)), share_rates(payoffs, "mean_payoff", "total", "u")
    if not honest:
        leads, total = {"y": "E", "y_corrupt": "0"}, "(y + y_corrupt)"
        define["honesty"] = {"value": f"y/{total}", "doc": "share of honest enforcers"}
        states |= share_states(list(leads))
        rates |= share_rates(leads, mean_of({"y": "E"}, total), total, "u", "nu")
    states = {name: {**keys, "doc": _MEANINGS[name], "origin": "illustrative"} for name, keys in states.items()}
    return {"states": states, "define": define, "rates": rates, "until": 200}


def probabilities(n: int, compulsory: bool, honest: bool) -> dict[str, Any]:
    """Return the game in which each player mixes the strategies, and each enforcer accepts some bribes."""
    mixed = {
        "C": "cooperate{0}*(1 - pay{0})",
        "P": "cooperate{0}" if compulsory else "cooperate{0}*pay{0}",
        "D": "(1 - cooperate{0})*(1 - bribe{0})",
        "B": "(1 - cooperate{0})*bribe{0}",
    }
    mixed = {name: chance for name, chance in mixed.items() if not (compulsory and name == "C")}
    shares = {name: f"sum({chance.format('[j]')})" for name, chance in mixed.items()}
    traits = {name: [0, 1] for name in ("cooperate", "pay", "bribe") if not (compulsory and name == "pay")}
    fitness = " + ".join(f"{chance.format('')}*Pi_{name}" for name, chance in mixed.items())
    guilds = [
        {"name": "players", "traits": traits, "fitness": fitness},
        {"name": "enforcers", "traits": {"accept": [0, 1]}, "fitness": "-accept*E", "mutation": "nu"},
    ]
    return {"define": expected(n, shares, "1" if honest else "(1 - sum(accept[j]))"), "evolving": guilds[: 2 - honest]}


def bribe_size(n: int, largest: float) -> dict[str, Any]:
    """Return the choice of a briber, whose offer is the more often accepted the larger it is."""
    loss = over_payers(n - 1, "x_P", lambda j: f"delta_{j}*(a*(beta + rho_{j}*(F + G)) + (1 - a)*(F + G))")
    accepted = {"value": "min(1, beta/beta_max)", "doc": "chance that the bribe is accepted"}
    guild = {"name": "bribers", "traits": {"beta": [0, largest]}, "fitness": f"-{loss}"}
    return {"define": chances(n, "y") | {"a": accepted}, "evolving": [guild]}
