"""The parameters, state and outputs of a flow network that can collapse."""

import numpy as np

from ecotone.flows.network import FlowNetwork, distinct
from ecotone.flows.rates import MODES
from ecotone.flows.sheets import LARGEST
from ecotone.io.results import free_name
from ecotone.model.quantities import Axis, Output, Parameter, State

# Whether the donor and the recipient are living.
LINK_TYPES = {"control_LL": (True, True), "control_NL": (False, True), "control_NN": (False, False)}
EQUATIONS = (
    "x_i(t + 1) = x_i(t) + dt (inflow_i - outflow_i), and s_i = x_i/stock_i",
    "The flow from i to j is T_ij s_i (donor control), T_ij s_j (recipient control) or T_ij s_i s_j (mass action)",
    "Flows from living to non-living compartments, exports and respiration are under donor control",
    "Imports are z_i s_i, or z_i if they are constant",
    "If a step would take more than x_i, all outflows of i are scaled down to take just that",
    "r_i = rho/(1 + rho) sum over t of (s_i(t) - 1)/(1 + rho)^t, with rho = delta dt",
)
_SPELLINGS = {
    **dict.fromkeys(("mass-action", "mass action", "mass"), "mass_action"),
    "bottom-up": "donor",
    "top-down": "recipient",
}
_LIFE = {True: "living", False: "non-living"}
_OWN_TIME = "time unit of the data"


def declared(
    network: FlowNetwork, links: tuple[np.ndarray, ...], dt: float, delta: float
) -> tuple[list[Parameter], list[State], list[Output]]:
    names = network.names
    each = Axis("compartment", names)
    link = Axis("link", distinct(f"{names[i]} > {names[j]}" for i, j in zip(*links, strict=True)))
    nothing = free_name("none", names)
    numbers = {str(i): name for i, name in enumerate(names, 1) if str(i) not in names}
    parameters = [
        Parameter(
            "collapsed",
            nothing,
            choices=(nothing, *names),
            choice_aliases=numbers,
            doc="the compartment that is lost at the start, by name or number",
        ),
        *_controls(),
        *_times(dt, delta),
        Parameter("stock", network.stocks, axis=each, min=0, max=LARGEST, doc="stock at equilibrium", origin="data"),
        Parameter(
            "efficiency",
            1.0,
            axis=link,
            min=0,
            max=1,
            aliases=("lambda",),
            doc="share of a flow that arrives",
            origin="illustrative",
        ),
    ]
    outputs = [
        Output("x", axis=each, doc="stock"),
        Output("r", axis=each, doc="discounted relative change so far"),
        Output("mean_change", doc="mean of r, without the collapsed compartment"),
        Output("extinctions", doc="other compartments that are below theta now"),
        Output("total_stock", doc="sum of the stocks"),
        Output("elapsed", unit=_OWN_TIME, doc="steps times dt"),
    ]
    return parameters, [State("s", 1.0, axis=each, max=1e50, extinction="theta", doc="relative stock")], outputs


def _controls() -> list[Parameter]:
    by_type = [
        Parameter(
            name,
            "as_control",
            choices=("as_control", *MODES),
            choice_aliases=_SPELLINGS,
            doc=f"the same for flows from {_LIFE[donor]} to {_LIFE[recipient]} compartments alone",
        )
        for name, (donor, recipient) in LINK_TYPES.items()
    ]
    stocks = "whose stock sets a flow"
    return [
        Parameter("control", "donor", choices=MODES, choice_aliases=_SPELLINGS, doc=stocks, origin="published"),
        *by_type,
        Parameter(
            "imports",
            "recipient",
            choices=("recipient", "constant"),
            doc="whether imports follow their recipient's stock",
            origin="published",
        ),
    ]


def _times(dt: float, delta: float) -> list[Parameter]:
    bounds: dict = {"min": 1e-250, "max": 1e250, "origin": "illustrative"}
    return [
        Parameter("dt", dt, unit=_OWN_TIME, doc="step; by default a tenth of the shortest turnover time", **bounds),
        Parameter(
            "delta",
            delta,
            unit=f"per {_OWN_TIME}",
            doc="discount rate; by default twice the highest ratio of imports to stock",
            **bounds,
        ),
        Parameter(
            "theta",
            1e-3,
            min=1e-100,
            max=0.999,
            doc="relative stock below which an extinction is recorded; the run goes on",
            origin="illustrative",
        ),
        Parameter(
            "horizon_steps",
            2000,
            min=1,
            max=1e9,
            integer=True,
            unit="steps",
            aliases=("horizon",),
            doc="how long the matrix of impacts watches for extinctions",
            origin="illustrative",
        ),
    ]
