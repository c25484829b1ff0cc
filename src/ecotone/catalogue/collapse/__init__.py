"""The loss of one compartment from a flow network: Cone Spring, or the user's."""

from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.flows import FlowNetwork, read_flows
from ecotone.flows.comparison import shared_values
from ecotone.flows.dynamics import ABOUT, CollapseModel, collapse_model
from ecotone.flows.measures import WEAK_SHARE, checked_share
from ecotone.flows.reading import collect

CONE_SPRING = FlowNetwork(
    ("PLANTS", "BACTERIA", "DETRITUS FEEDERS", "CARNIVORES", "DETRITUS"),
    np.array([[0, 0, 0, 0, 8881], [0, 0, 75, 0, 1600], [0, 0, 0, 370, 200], [0, 0, 0, 0, 167], [0, 5205, 2309, 0, 0]]),
    stocks=[285, 116.6, 60, 17, 3579.4],
    imports=[11184, 0, 0, 0, 635],
    exports=[300, 255, 0, 0, 860],
    respiration=[2003, 3275, 1814, 203, 3109],
    living=[True, True, True, True, False],
    title="Cone Spring (published: Tilly 1968; kcal/m2 and years)",
)
_ABOUT = replace(
    ABOUT,
    doc="Stocks start in equilibrium with measured flows. One compartment disappears with all its flows, and the "
    "others respond. 'ecotone collapse FILE' does that for each in turn.",
    source="Veshchinskaya (2012), Ecosystem vulnerability to species loss, IIASA",
    notes=(
        "The source gives no values or results. Its step of one time unit is unstable, and its discounted sums can "
        "diverge, so dt and delta follow from the network and are illustrative.",
    ),
)


def build(
    network: Any = None,
    compartments: Any = None,
    diet: Any = None,
    networks: Any = None,
    balance: Any = None,
    weak_share: Any = WEAK_SHARE,
    **values: Any,
) -> CollapseModel:
    if network is None and (compartments is not None or diet is not None):
        raise InputError("compartments and diet describe a network, so they need --network.")
    chosen = CONE_SPRING if network is None else read_flows(network, compartments=compartments, diet=diet)
    model = collapse_model(chosen, values, balance, _ABOUT)
    options = model.recipe()["options"] | {"compartments": None, "diet": None, "weak_share": checked_share(weak_share)}
    if networks is not None:
        options["networks"] = collect(networks).to_dict()
        if network is None:
            shared_values(values)
            model = model.refusing("networks is for the studies. To run one of them, name it with --network.")
    return model.with_origin(options=options)
