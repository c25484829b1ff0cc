"""The expected payoffs, as formulas.

Given the number of fee payers in a group, every payoff is linear in the other counts. So each multinomial average
is exactly a binomial sum over that one number, of n terms at most.
"""

from collections.abc import Callable, Mapping
from math import comb


def over_payers(others: int, payers: str, term: Callable[[int], str]) -> str:
    """Average a term over the number of fee payers among some other players."""

    def chance(j: int) -> list[str]:
        powers = ((f"({payers})", j), (f"(1 - {payers})", others - j))
        return [str(comb(others, j))] * (0 < j < others) + [base + f"^{k}" * (k > 1) for base, k in powers if k]

    return f"({' + '.join('*'.join([*chance(j), term(j)]) for j in range(others + 1))})"


def chances(n: int, honest: str) -> dict[str, dict[str, str]]:
    """Define what a defector faces in a group with j fee payers."""
    found = {}
    for j in range(n):
        budget, among = f"w + {j}*m*f", f"with {j} of the group paying"
        caught = f"where({budget} > 0, 1 - exp(-kappa*({budget} + alpha*F)), 0)"
        exposed = f"1 - {f'(1 - eta)^{j}*' * (j > 0)}(1 - pi)*where(m > 1, (1 - omega*{honest})^(m - 1), 1)"
        found[f"delta_{j}"] = {"value": caught, "doc": f"chance that a defector is caught, {among}"}
        found[f"rho_{j}"] = {"value": exposed, "doc": f"chance that a bribe is exposed, {among}"}
    return dict(sorted(found.items(), key=lambda item: item[0][0]))


def expected(n: int, shares: Mapping[str, str], honest: str) -> dict[str, dict[str, str]]:
    """Define each strategy's payoff and the lead of an honest enforcer, from formulas of the shares."""
    C, P, D, B = (shares.get(strategy, "0") for strategy in "CPDB")

    def fined(j: int) -> str:
        return f"({honest} + (1 - {honest})*rho_{j})"

    refund = over_payers(n - 2, P, lambda j: f"delta_{j + 1}*({D} + {fined(j + 1)}*{B})/{j + 1}")
    caught = over_payers(n - 1, P, lambda j: f"delta_{j}")
    loss = over_payers(n - 1, P, lambda j: f"delta_{j}*({fined(j)}*(F + G) + (1 - {honest})*beta)")
    lead = over_payers(n - 1, P, lambda j: f"delta_{j}*(alpha*F - beta + rho_{j}*Phi + (1 - rho_{j})*V/{n})")
    formulas = {
        "cooperation": (f"{C} + {P}", "share of cooperators"),
        "bribery": (B, "share of bribers"),
        "Pi_C": ("b*cooperation - c", "payoff of a cooperator who pays no fee"),
        "Pi_P": (f"Pi_C - m*f - g/m + {n - 1}*r*F*{refund}", "payoff of a fee payer"),
        "Pi_D": (f"b*cooperation - F*{caught}", "payoff of a defector who pays the fine"),
        "Pi_B": (f"b*cooperation - {loss}", "payoff of a briber"),
        "E": (f"{n}*bribery/m*{lead}", "payoff of an honest enforcer less that of a corrupt one"),
        "mean_payoff": (" + ".join(f"{share}*Pi_{name}" for name, share in shares.items()), "the players' mean payoff"),
        "welfare": (f"mean_payoff - w/{n}", "mean payoff, less the budget from outside"),
    }
    return chances(n, honest) | {name: {"value": value, "doc": doc} for name, (value, doc) in formulas.items()}
