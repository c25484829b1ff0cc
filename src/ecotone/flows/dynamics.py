"""A flow network as a model: stocks that start in equilibrium, and flows that follow them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, lookup, quoted
from ecotone.flows import balancing, limits
from ecotone.flows.network import FlowNetwork
from ecotone.flows.quantities import EQUATIONS, LINK_TYPES, declared
from ecotone.flows.rates import DONOR, Rates
from ecotone.flows.runs import run_batch
from ecotone.model.base import About, Batch, Model
from ecotone.model.capabilities import Outcome, Plan

PLACEHOLDERS = "All stocks are 1, so they are placeholders. Times and impacts then say little about the real system."
ABOUT = About("collapse", "Collapse in a flow network", time_unit="steps")


class CollapseModel(Model):
    """Time counts steps of length `dt`. `collapse_model` makes one, with defaults that suit its network."""

    _refusal = ""

    def __init__(self, network: FlowNetwork, about: About = ABOUT, dt: float = 1.0, delta: float = 1.0) -> None:
        limits.COLLAPSING.check(len(network), network.title or "network")
        limits.COLLAPSING_LINKS.check(network.links, network.title or "network")
        if not network.links:
            raise InputError(f"{network.title or 'network'}: nothing flows between compartments, so none can be hit.")
        self.network, self._links = network, np.nonzero(network.between)
        super().__init__(about, *declared(network, self._links, dt, delta), discrete=True)

    @property
    def equations(self) -> list[str]:
        return list(EQUATIONS)

    def inputs(self, batch: Batch | None = None, run: int = 0) -> dict[str, Any]:
        """Return the values of one run, by default the model's own."""
        return {name: block[run % len(block)] for name, block in (batch or self.batch()).values.items()}

    def rates(self, inputs: Mapping[str, Any]) -> Rates:
        network, (donors, recipients) = self.network, self._links
        if problem := missing_stocks(network.names, inputs["stock"]):
            name = network.names[int(np.argmin(inputs["stock"]))]
            raise InputError(f'{problem} Give each a stock, as in --set "stock[{name}]=VALUE", or use --compartments.')
        modes = np.full(len(donors), DONOR)
        for name, (from_living, to_living) in LINK_TYPES.items():
            own = (network.living[donors] == from_living) & (network.living[recipients] == to_living)
            modes[own] = inputs[name] - 1 if inputs[name] else inputs["control"]
        flows, losses = network.flows[self._links], network.exports + network.respiration
        arriving, constant = flows * inputs["efficiency"], bool(inputs["imports"])
        return Rates(donors, recipients, modes, flows, arriving, inputs["stock"], network.imports, losses, constant)

    def run(self, batch: Batch, plan: Plan) -> Outcome:
        if self._refusal:
            raise InputError(self._refusal)
        return run_batch(self, batch, plan)

    def refusing(self, reason: str) -> "CollapseModel":
        """Return this model as one that only describes the parameters, and says why it does not run."""
        return self._with(_refusal=reason)


def missing_stocks(names: tuple[str, ...], stocks: np.ndarray) -> str:
    missing = [quoted(name) for name, stock in zip(names, stocks, strict=True) if stock < 1e-100]
    return f"There is no stock for {listing(missing, 6)}." if missing else ""


def has_placeholders(network: FlowNetwork) -> bool:
    return len(network) > 1 and bool(np.all(network.stocks == 1))


def collapse_model(
    network: FlowNetwork, values: Mapping[str, Any], balance: Any = None, about: About = ABOUT
) -> CollapseModel:
    """Make the model. The defaults of dt and delta follow from the stocks and efficiencies that are given here."""
    method = lookup(str(balance or "boundary"), balancing.METHODS, "method of balancing")
    averaged = method == "AVG2" and not balancing.is_balanced(network)
    used = balancing.balance(network, method=method) if averaged else network
    draft = CollapseModel(used, about).replace(values)
    rates = draft.rates(draft.inputs())
    network, used = (each.replace(stocks=rates.stocks) for each in (network, used))
    warnings = [balancing.imbalance_note(network), PLACEHOLDERS * has_placeholders(network)]
    changes = ["The flows were balanced by AVG2." * averaged, balance_note(rates)]
    for warning in filter(None, [warnings[0] and " ".join(filter(None, [warnings[0], *changes])), warnings[1]]):
        notify(warning)
    # A network without imports cannot grow, so its slowest compartment sets the time scale instead.
    delta = 2 * rates.fastest_growth if used.imports.any() and rates.fastest_growth else 1 / rates.slowest_time
    notes = (*about.notes, *network.notes, *filter(None, [*warnings, *changes]))
    about = replace(about, notes=notes, until=float(draft.inputs()["horizon_steps"]))
    model = CollapseModel(used, about, 0.1 / float(rates.turnover.max()), delta).replace(values)
    return model.with_origin(options={"network": network.to_dict(), "balance": method})


def balance_note(rates: Rates) -> str:
    """Say what was added at the boundary to make the stocks an exact equilibrium."""
    gains, losses = (float(np.maximum(sign * rates.surplus, 0).sum()) for sign in (-1, 1))
    changed = int(np.sum(abs(rates.surplus) > 1e-9 * rates.outflow))
    share = (gains + losses) / rates.outflow.sum()
    text = f"To balance {counted(changed, 'compartment')}, {gains:.3g} was added to imports and {losses:.3g} to losses"
    return f"{text}: {100 * share:.2g}% of the throughflow." if changed else ""
