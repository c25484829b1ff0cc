"""Disruption risks in adaptive networks of firms: in tiers, in a user's network, or in an input-output table."""

from typing import Any

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import counted, listing, lookup
from ecotone.catalogue.supply_chain import economies, quantities
from ecotone.engines.firms.economy import Economy
from ecotone.engines.firms.model import FirmsModel
from ecotone.model.base import About

_ABOUT = About(
    "supply-chain",
    "Disruption risks in adaptive networks of firms",
    "Firms buy inputs from each other and fail at random. They change suppliers according to their risk aversion, "
    "and imitate the risk aversion of those that earn more.",
    "Colon (2015), Disruption risks in adaptive inter-firm networks, IIASA research proposal",
    "steps",
    until=2000.0,
    tail=1000.0,
    notes=(
        "The source gives no values, so all are illustrative but for those from a table.",
        "The source's claim that risk aversion shapes the network did not reproduce under its own goal function, "
        "o = 1, in which a second supplier of a lone input saves nothing. Over-ordering, o > 1, is an addition.",
    ),
)


def build(
    table: Any = None,
    links: Any = None,
    primary: Any = None,
    tiers: Any = None,
    firms: Any = None,
    report: Any = "sectors",
    **values: Any,
) -> FirmsModel:
    report = lookup(str(report), ("sectors", "firms"), "report")
    if links is not None:
        _refuse("links", table=table, tiers=tiers, firms=firms)
        layout = economies.given(links, primary)
    elif table is not None:
        _refuse("table", tiers=tiers, primary=primary)
        layout = economies.tabled(table, 1 if firms is None else firms)
    else:
        _refuse("tiers", primary=primary)
        layout = economies.tiered(3 if tiers is None else tiers, 10 if firms is None else firms)
    model = FirmsModel(
        _ABOUT,
        layout.economy,
        quantities.parameters(layout),
        quantities.states(layout.economy),
        per_firm=report == "firms",
        equations=quantities.EQUATIONS,
    ).replace(values)
    _warn_of_cut_off_firms(layout.economy, int(model.values.get("suppliers", 1)))
    if np.min(model.values["z"]) <= 1:
        notify("With z at 1 or below, a firm's inputs cost at least what its output sells for, so it makes a loss.")
    return model.with_origin(options={**layout.options, "report": report})


def _refuse(chosen: str, **others: Any) -> None:
    if given := [name for name, value in others.items() if value is not None]:
        raise InputError(f"supply-chain: {listing(given)} cannot go with {chosen}.")


def _warn_of_cut_off_firms(economy: Economy, suppliers: int) -> None:
    if len(apart := np.flatnonzero(np.isinf(economy.distances(economy.network(suppliers))))):
        notify(
            f"No path leads from a primary firm or an import to {counted(len(apart), 'firm')}: "
            f"{listing((economy.firms[each] for each in apart), 5)}. What they lose to a failure may never come back."
        )
