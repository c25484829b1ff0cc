"""The replicator equation, as the tables of an equation file."""

from collections.abc import Mapping, Sequence
from typing import Any

MUTATION = "rate at which players switch to a strategy drawn from all"


def share_states(names: Sequence[str], start: Sequence[float] | None = None) -> dict[str, dict[str, Any]]:
    """Declare the shares of one population. The last starts at what the others leave."""
    left = f"1 - {' - '.join(names[:-1])}"
    first = [1 / len(names)] * (len(names) - 1) if start is None else start[:-1]
    values = [*first, f"where(abs({left}) < 1e-12, 0, {left})"]
    return {name: {"value": value, "min": 0, "max": 1} for name, value in zip(names, values, strict=True)}


def mean_of(payoffs: Mapping[str, str], total: str) -> str:
    return f"({' + '.join(f'{share}*{payoff}' for share, payoff in payoffs.items())})/{total}"


def share_rates(payoffs: Mapping[str, str], mean: str, total: str, mutation: str, speed: str = "") -> dict[str, str]:
    """Return the rate of each share, from the names of its payoff, the mean payoff and the total of the shares.

    Taking the mean and the mutants over the total conserves it whatever it is, so that rounding errors cannot grow.
    Near a heteroclinic cycle a share underflows and may round to below zero, from where it must not grow either.
    """
    gain = f"{speed}*({{}} - {mean})" if speed else f"{{}} - {mean}"
    return {
        share: f"where({share} < 0, 0, {share})*({gain.format(payoff)}) + {mutation}*({total}/{len(payoffs)} - {share})"
        for share, payoff in payoffs.items()
    }
