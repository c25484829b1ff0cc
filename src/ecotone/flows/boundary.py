"""Networks that list the outside world among their nodes."""

from collections.abc import Sequence

import numpy as np

from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.flows.network import FlowNetwork, distinct
from ecotone.flows.sheets import keys
from ecotone.io import cells

INSIDE, IMPORTS, EXPORTS, RESPIRATION, OUTSIDE = "inside", "imports", "exports", "respiration", "outside"
WORDS = {
    IMPORTS: keys("import imports input inputs inflow inflows"),
    EXPORTS: keys("export exports output outputs outflow outflows loss losses"),
    RESPIRATION: keys("respiration respirations resp dissipation"),
    OUTSIDE: keys("environment outside external boundary"),
}


def roles_by_name(names: Sequence[str]) -> list[str]:
    return [next((role for role, words in WORDS.items() if cells.key(name) in words), INSIDE) for name in names]


def enclosed(
    source: str,
    names: Sequence[str],
    flows: np.ndarray,
    roles: Sequence[str],
    *,
    stocks: np.ndarray,
    living: np.ndarray,
    title: str = "",
) -> FlowNetwork:
    """Turn the flows from and to the outside nodes into imports, exports and respiration."""

    def of(*wanted: str) -> np.ndarray:
        return np.isin(roles, wanted)

    inside, gives, takes = of(INSIDE), of(IMPORTS, OUTSIDE), of(EXPORTS, RESPIRATION, OUTSIDE)
    allowed = np.outer(inside, inside | takes) | np.outer(gives, inside)
    for donor, recipient in np.argwhere((flows > 0) & ~allowed)[:1]:
        raise InputError(
            f"{source}: there is a flow from {quoted(names[donor])} to {quoted(names[recipient])}. Imports can only "
            "enter a compartment, and exports and respiration only leave one. Are donors and recipients swapped?"
        )
    if not inside.any():
        raise InputError(f"{source}: there are no compartments in it.")
    return FlowNetwork(
        distinct(name for name, kept in zip(names, inside, strict=True) if kept),
        flows[inside][:, inside],
        stocks=stocks[inside],
        imports=flows[gives].sum(axis=0)[inside],
        exports=flows[:, of(EXPORTS, OUTSIDE)].sum(axis=1)[inside],
        respiration=flows[:, of(RESPIRATION)].sum(axis=1)[inside],
        living=living[inside],
        title=title,
    )
