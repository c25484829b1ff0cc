"""The parameters, states and outputs of the soil model. Amounts are fmol per site, of C unless they are of N."""

import math
from dataclasses import replace

from ecotone.individuals import Map, Occasional
from ecotone.model.quantities import Axis, Output, Parameter, State
from ecotone.model.settings import Switch, Unbounded

GROUPS = Axis("group", ("cheater", "producer", "tolerant"))
MECHANISMS = ("aggregates", "osmolytes", "community", "doc_accumulation")
_TINY = 1e-9
_POOL, _FLUX = "fmol", "fmol/h"

_SWITCHES = [
    Switch("aggregates", "on", doc="rain breaks up aggregates"),
    Switch("osmolytes", "on", doc="microbes make osmolytes in drought, and release them when wetted"),
    Switch("community", "on", doc="drought kills the groups unequally, and some go dormant"),
    Switch("doc_accumulation", "on", doc="enzymes keep working in drought, while uptake and diffusion stall"),
]
_WEATHER = [
    Parameter("spinup", 60, unit="d", min=0, max=1e6, doc="moist time before the first drought"),
    Parameter("drought", 20, unit="d", min=0, max=1e6, doc="length of a drought"),
    Parameter("moist", 10, unit="d", min=1 / 24, max=1e6, doc="moist time after a drought, with rain at its start"),
    Unbounded("cycles", math.inf, min=0, integer=True, doc="droughts, after which the soil stays moist"),
    Parameter("w_in", 0.6, min=0, doc="water level that the inflow keeps up outside droughts"),
    Parameter("drying", 0.01, unit="1/h", min=0, max=1, doc="rate at which water follows the inflow"),
    Parameter("w_rain", 0.6, min=0, doc="mean water level that rain brings the soil up to"),
    Parameter("p_rain", 0.3, min=1e-3, max=1, doc="chance that rain hits a site"),
    Parameter("D_w", 0.2, unit="1/h", min=0, doc="exchange of water between neighbours"),
]
_CHEMISTRY = [
    Parameter("input", 0.1, unit=_FLUX, min=0, doc="input of primary substrate in moist soil"),
    Parameter("CN_P", 20, min=_TINY, doc="C:N of primary substrate"),
    Parameter("unevenness", 0, min=0, max=100, doc="CV among sites of primary substrate and its input"),
    Parameter("patch_size", 2, unit="sites", min=0.5, doc="correlation length of that unevenness"),
    Parameter("k_cat", 0.4, unit="1/h", min=0, doc="turnover of enzymes' substrate"),
    Parameter("K_P", 200, unit=_POOL, min=_TINY, doc="half-saturation for primary substrate"),
    Parameter("K_RC", 50, unit=_POOL, min=_TINY, doc="half-saturation for C-rich remains"),
    Parameter("K_RN", 50, unit=_POOL, min=_TINY, doc="half-saturation for N-rich remains"),
    Parameter("k_E", 0.005, unit="1/h", min=0, max=1, doc="decay of enzymes"),
    Parameter("leach", 0.001, unit="1/h", min=0, max=1, doc="loss of DIN"),
    Parameter("D", 0.2, unit="1/h", min=0, doc="exchange of solutes between moist neighbours"),
    Parameter("aggregate_share", 0.05, min=0, max=1, doc="share of sites that start with an aggregate"),
    Parameter("aggregate_size", 1000, unit=_POOL, min=0, doc="substrate in an aggregate"),
    Parameter("breakup", 0.5, min=0, doc="share of an aggregate that a unit of rain releases"),
]
_MICROBES = [
    Parameter("u", 0.3, unit="fmol^(1/3)/h", min=0, doc="highest uptake per unit of B^(2/3)"),
    Parameter("K_u", 5, unit=_POOL, min=_TINY, doc="half-saturation of uptake"),
    Parameter("m", 0.002, unit="1/h", min=0, max=0.5, doc="maintenance"),
    Parameter("rho", 0.26, min=0, max=0.99, doc="share of carbon respired in making anything"),
    Parameter("phi", 0.5, unit="1/h", min=0, max=1, doc="share of a site's DIN within reach"),
    Parameter("mu", 0.006, unit="1/h", min=0, max=1, doc="chance of death at Bmax = 10"),
    Parameter("p_invade", 0.01, min=0, max=1, doc="chance that a daughter takes an occupied site"),
    Parameter("p_wake", 0.2, unit="1/h", min=0, max=1, doc="chance of waking without stress"),
    Parameter("o", [0.1, 0.2, 0.3], axis=GROUPS, min=0, doc="osmolytes per unit of biomass at full stress"),
    Parameter("m_dry", [0.004, 0.002, 0.0005], unit="1/h", axis=GROUPS, min=0, max=1, doc="death at full stress"),
    Parameter("p_dorm", [0, 0.02, 0], unit="1/h", axis=GROUPS, min=0, max=1, doc="dormancy at full stress"),
    Parameter("mix", 1, axis=GROUPS, min=0, doc="relative numbers at the start"),
]
_GRID = [
    Parameter("side", 50, unit="sites", min=1, integer=True, doc="side of the grid, a torus"),
    Parameter("dt", 1, unit="h", min=1e-3, max=1, doc="time step"),
]
_PUBLISHED = [
    Parameter("Bmax", [10, 30, 100], unit=_POOL, axis=GROUPS, min=_TINY, doc="size at division; 30 is illustrative"),
    Parameter("e", [0, 0.12, 0.12], axis=GROUPS, min=0, max=1, doc="share of production that is enzymes"),
    Parameter("to_RC", [0.16, 0.42, 0.57], axis=GROUPS, min=0, max=0.94, doc="C-rich share of a cell"),
]
PARAMETERS = [
    *(replace(each, origin="illustrative") for each in (*_SWITCHES, *_WEATHER, *_CHEMISTRY, *_MICROBES, *_GRID)),
    *(replace(each, origin="published") for each in _PUBLISHED),
]

POOLS = {
    "P": (100, "primary substrate"),
    "RC": (50, "C-rich remains"),
    "RN": (50, "N-rich remains"),
    "E_P": (1, "enzymes for P"),
    "E_RC": (0.2, "enzymes for RC"),
    "E_RN": (0.2, "enzymes for RN"),
    "DOC": (2, "dissolved organic carbon"),
    "DON": (0.2, "dissolved organic nitrogen"),
    "DIN": (1, "dissolved inorganic nitrogen"),
}
STATES = [
    State("w", 0.6, min=0, doc="water level", origin="illustrative"),
    *(State(name, value, unit=_POOL, min=0, doc=doc, origin="illustrative") for name, (value, doc) in POOLS.items()),
    State("occupancy", 0.3, max=1, extinction=0, doc="share of sites with a microbe", origin="illustrative"),
]

METRICS = [
    Occasional("co2_cycle", unit=_POOL, doc="CO2 of the first drought and the moist days after it"),
    Occasional("co2_cycle_control", unit=_POOL, doc="the control's CO2 in that time"),
    Occasional("birch", unit=_POOL, doc="Birch effect: CO2 of those moist days, minus the control's"),
    Occasional("peak", unit=_FLUX, doc="highest CO2 flux of the first pulse"),
    Occasional("peak_delay", unit="h", doc="time from the rain to that peak"),
    Occasional("peak_over_control", doc="that peak over the control's mean flux in the same moist days"),
    Occasional("doc_before_rain_over_control", doc="DOC at the end of the first drought, over the control's"),
    Occasional("latest_pulse", unit=_POOL, doc="CO2 of the moist days of the latest whole cycle"),
    Occasional("latest_birch", unit=_POOL, doc="Birch effect of that cycle"),
    Occasional("latest_peak", unit=_FLUX, doc="peak of that cycle"),
    Occasional("peak_change", unit=_FLUX, doc="that peak minus the first"),
]
OUTPUTS: list[Output] = [
    Output("co2_this_hour", unit=_FLUX, doc="CO2 flux in the last step"),
    Output("co2_control", unit=_FLUX, doc="the same in a twin of this soil that has no droughts"),
    Output("co2_total", unit=_POOL, doc="CO2 since the start"),
    *METRICS,
    Output("B", unit=_POOL, doc="biomass"),
    Output("O", unit=_POOL, doc="osmolytes"),
    Output("A", unit=_POOL, doc="substrate in aggregates"),
    Output("share", axis=GROUPS, doc="share of sites that each group holds"),
    Output("dormant", doc="share of sites with a dormant microbe"),
    Output("C_total", unit=_POOL, doc="carbon in all pools"),
    Output("N_total", unit=_POOL, doc="nitrogen in all pools"),
    Output("C_input", unit=_POOL, doc="carbon put in so far"),
    Output("N_input", unit=_POOL, doc="nitrogen put in so far"),
    Output("N_leached", unit=_POOL, doc="nitrogen lost so far"),
    Output("C_error", doc="relative error of the carbon budget"),
    Output("N_error", doc="relative error of the nitrogen budget"),
    Map("co2_map", unit=_FLUX, doc="CO2 flux"),
    Map("w_map", doc="water level"),
    *(Map(f"{name}_map", unit=_POOL, doc=POOLS[name][1]) for name in ("P", "DOC", "DIN")),
    Map("B_map", unit=_POOL, doc="biomass"),
    *(Map(f"{name}_map", doc=f"1 where the microbe is a {name}") for name in GROUPS.labels),
]

IN_WORDS = [
    "water: w += drying (w_in - w), with w_in = 0 in drought; then rain and exchange with four neighbours",
    "activity f = min(1, w/0.6)^2; stress s = max(0, 1 - w/0.3); f_E = f, or f^(1/4) with doc_accumulation",
    "enzymes: each substrate S loses f_E k_cat E_S S/(K_S + S) to DOC, and its nitrogen to DON",
    "uptake U = f u B^(2/3) DOC/(K_u + DOC); maintenance M = f m B",
    "production (1 - rho)(U - M), as far as nitrogen allows: a share e is enzymes, and the rest growth",
    "death below 0.1 Bmax, or with the chance f mu (10/Bmax)^(1/3); division at Bmax into one of eight neighbours",
    "DOC, DON and DIN: neighbours exchange D min(f_i, f_j) of their difference",
    "aggregates: a site that gets the rain a releases min(1, breakup a) of its aggregate over 5 x 5 sites",
    "osmolytes: microbes build up o s B from their biomass, and release half of any excess in an hour",
    "community: dormancy with the chance p_dorm s; more deaths, with the chance m_dry s (1 - 0.5 min(1, O/(o s B)))",
]
