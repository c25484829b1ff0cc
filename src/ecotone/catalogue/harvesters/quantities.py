"""The parameters and outputs of the harvesters model. Units of length, time and resource are arbitrary."""

import math
from dataclasses import replace

from ecotone.individuals import Distribution, Map, Occasional, Snapshot
from ecotone.model.quantities import Axis, Output, Parameter
from ecotone.model.settings import Switch, Unbounded

TRAITS = ("h", "sigma_D", "R_T", "k_D")
CUES, JUMPS = ("stock", "intake", "relative"), ("radial", "normal")
SEDENTARY = 1.0  # the sigma_D below which a consumer counts as sedentary
_TINY = 1e-9
_USUAL_CUE = "where(cue == 'stock', 15, where(cue == 'intake', 40, 0.5))"

_PUBLISHED = [
    Parameter("r", 0.2, min=_TINY, doc="growth rate of the resource"),
    Parameter("K", 50, min=1e-3, doc="carrying capacity of the resource, per unit of area"),
    Parameter("kernel", "parabolic", choices=("parabolic", "gaussian"), doc="shape of the harvesting kernel"),
    Parameter("a", 4, min=_TINY, doc="radius of the parabolic kernel"),
    Parameter("h", 0.1, min=0, max=1e6, doc="harvesting rate at the start; that of milkers, if there are killers"),
    Parameter("cue", "stock", choices=CUES, doc="the stock underfoot, the intake, or the intake over its running mean"),
    Parameter("R_T", _USUAL_CUE, min=0, doc="cue below which consumers leave, at the start; published for stock only"),
    Parameter("k_D", 10, min=0, doc="steepness of the response to the cue, at the start"),
    Parameter("nu", 10, min=0, doc="highest rate of leaving"),
    Parameter("jump", "radial", choices=JUMPS, doc="a half-normal length in any direction, or normal on each axis"),
    Parameter("sigma_D", 2, min=0, max=1e6, doc="SD of a jump, at the start"),
    Parameter("b_H", 0.0236, min=0, doc="benefit of a unit of intake"),
    Parameter("c_H", 0.681, min=0, doc="cost of effort, per unit of h^2 and time"),
    Parameter("c_sigma", 0.01, min=0, doc="cost of being mobile, per unit of sigma_D and time"),
    Parameter("c_D", 0.1, min=0, doc="cost of a unit of distance moved"),
    Parameter("c_move", 0, min=0, doc="cost of a move"),
    Parameter("T_w", 2, min=_TINY, doc="time over which payoffs are averaged"),
    Parameter("r_I", 0.02, min=0, doc="rate at which a consumer looks at another"),
    Parameter("copying", "better", choices=("better", "logistic"), doc="copy any gain, or by a logistic chance"),
    Parameter("k_I", 100, min=0, doc="steepness of logistic copying"),
    Switch("evolve_h", "on", doc="whether h is copied"),
    Switch("evolve_sigma_D", "on", doc="whether sigma_D is copied"),
    Switch("evolve_R_T", "off", doc="whether R_T is copied"),
    Switch("evolve_k_D", "off", doc="whether k_D is copied"),
    Parameter("error_h", 0.02, min=0, max=1e3, doc="SD of the error in copying h"),
    Parameter("error_sigma_D", 0.2, min=0, max=1e3, doc="SD of the error in copying sigma_D"),
    Parameter("error_R_T", f"{_USUAL_CUE}/15", min=0, max=1e6, doc="SD of the error in copying R_T"),
    Parameter("dt", 0.1, min=_TINY, doc="time step"),
]
_ILLUSTRATIVE = [
    Parameter("error_k_D", 0.5, min=0, max=1e6, doc="SD of the error in copying k_D"),
    Parameter("consumers", 128, min=0, integer=True, aliases=("N",), doc="number of consumers"),
    Parameter("side", 112, min=_TINY, doc="side of the world, a torus"),
    Parameter("cell", 1, min=_TINY, doc="side of a cell, rounded to a whole part of the world's"),
    Parameter("sigma_E", 2, min=_TINY, doc="SD of the Gaussian kernel, which ends at 4 of them"),
    Unbounded("sigma_I", math.inf, min=_TINY, doc="range of imitation; inf is everybody"),
    Parameter("T_mean", 50, min=_TINY, doc="memory of the running means of intake and moves"),
    Parameter("killers", 0, min=0, max=1, doc="share of consumers that start as a second type"),
    Parameter("h_killer", 0.6, min=0, max=1e6, doc="harvesting rate of killers at the start"),
    Parameter("peers", "own_type", choices=("own_type", "anybody"), doc="whom milkers and killers look at"),
    Parameter("stock_start", 1, min=0, max=1, doc="stock at the start, as a share of K"),
    Parameter("amplitude", 0, min=0, doc="largest departure of the local growth rate from r; 0.15 is published"),
    Parameter("amplitude_K", 0, min=0, doc="largest departure of the local carrying capacity from K"),
    Switch("aligned", "off", doc="whether r and K share one pattern"),
    Parameter("grain", 20, min=_TINY, doc="size of the landscape's patches"),
    Parameter("landscape_seed", 0, min=0, integer=True, doc="seed of a landscape that all runs share; 0 for one each"),
    Unbounded("cap", math.inf, min=0, aliases=("cap_everywhere",), doc="highest harvesting rate that takes effect"),
    Parameter("cap_share", 1, min=0, max=1, doc="share of the area in which the cap holds"),
    Parameter("no_take", 0, min=0, max=1, doc="share of the area in which nothing may be taken"),
    Parameter("no_go", 0, min=0, max=1, doc="share of the area in which nobody may go or take anything"),
    Parameter("layout", "strips", choices=("strips", "squares", "richest", "poorest"), doc="where those shares lie"),
    Parameter("pieces", 1, min=1, integer=True, doc="number of strips, or of squares along a side"),
    Parameter("no_take_strip_x", 0, min=0, axis=Axis("edge", ("from", "to")), doc="x of one more no-take strip"),
]
PARAMETERS = [
    *(replace(each, origin="published") for each in _PUBLISHED),
    *(replace(each, origin="illustrative") for each in _ILLUSTRATIVE),
]

# The defaults of the variant "proposal". The proposal gives no values, so the cost of a move is illustrative.
PROPOSAL = {
    **{"kernel": "gaussian", "cue": "intake", "jump": "normal", "copying": "logistic"},
    **{"evolve_sigma_D": "off", "evolve_R_T": "on", "b_H": 1, "c_H": 0, "c_sigma": 0, "c_D": 0, "c_move": 10},
}

_TYPES = Axis("type", ("milkers", "killers"))
OUTPUTS: list[Output | Snapshot] = [
    Output("yield_over_msy", doc="total intake over the sum of r K/4"),
    Output("stock_over_K", doc="total stock over the sum of K"),
    *(Occasional(f"mean_{name}", doc=f"mean of {name}") for name in TRAITS),
    Occasional("share_sedentary", doc=f"share of consumers with sigma_D below {SEDENTARY:g}"),
    Occasional("move_rate", doc="moves per consumer and time, as a running mean"),
    Occasional("gini", doc="Gini coefficient of the consumers' running mean intakes"),
    Output("branched", doc="1 if an evolving trait has two or more clusters"),
    Occasional("correlation", doc="correlation of h and sigma_D among consumers"),
    Occasional("payoff", doc="mean payoff rate"),
    Output("yield", doc="total intake per unit of time"),
    Output("stock", doc="total stock"),
    Output("harvested", doc="total intake so far"),
    Output("grown", doc="total growth of the resource so far"),
    Output("floor_added", doc="resource that the floor of 1e-6 has added so far"),
    Occasional("share_killers", doc="share of consumers that are killers"),
    *(
        Occasional(f"{name}_by_type", axis=_TYPES, doc=f"mean {name} of each type")
        for name in ("h", "sigma_D", "R_T", "move_rate", "intake", "payoff")
    ),
    Map("resource", doc="stock per unit of area"),
    Map("growth_rate", doc="local r"),
    Map("capacity", doc="local K"),
    Map("protection", doc="0 open, 1 capped, 2 no-take, 3 no-go"),
    Snapshot("harvesters", ("h", "sigma_D", "R_T", "k_D", "killer")),
    Distribution("h_shares", 0, "max(1.5, 2*h, 2*h_killer)", doc="harvesting rate"),
    Distribution("sigma_D_shares", 0, "max(15, 2*sigma_D)", doc="jump size"),
    Distribution("R_T_shares", 0, f"3*max(R_T, {_USUAL_CUE})", doc="threshold"),
    Distribution("k_D_shares", 0, "3*max(k_D, 1)", doc="steepness"),
]

IN_WORDS = [
    "dR/dt = r(z) R (1 - R/K(z)) - R sum_i min(h_i, cap(z)) E(z - z_i), with a floor of 1e-6",
    "E(d) = max(0, 1 - d^2/a^2), or exp(-d^2/(2 sigma_E^2))",
    "intake Y_i = integral of min(h_i, cap(z)) E(z - z_i) R(z)",
    "rate of leaving = nu/(1 + exp(k_D (cue - R_T)))",
    "payoff V = mean over T_w of b_H Y - c_H h^2 - c_sigma sigma_D - (c_D distance + c_move moves)/time",
    "at the rate r_I, look at another with the weight exp(-d^2/(2 sigma_I^2))",
    "copy the evolving traits if V_j > V_i, or with the chance 1/(1 + exp(-k_I (V_j - V_i)))",
]
