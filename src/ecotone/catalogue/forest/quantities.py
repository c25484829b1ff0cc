"""The parameters and outputs of the forest model."""

import itertools
from dataclasses import replace

from ecotone.catalogue.forest.disturbances import PRESET_INTENSITY
from ecotone.individuals import Distribution, Map, Occasional, Snapshot
from ecotone.model.quantities import Axis, Output, Parameter, State
from ecotone.model.settings import Switch

CANOPY = 10.0  # the height above which a tree counts as tall
HEIGHT_CLASSES, DISTANCES = (0, 1, 2, 5, 10, 15, 20), range(11)
_TINY = 1e-9


def _marked(origin: str, *parameters: Parameter) -> list[Parameter]:
    return [replace(each, origin=origin) for each in parameters]


PHYSIOLOGY = _marked(
    "published",
    Parameter("lma", 0.1978791, unit="kg/m2", min=1e-4, max=1e3, range=(0.01, 3), doc="leaf mass per area"),
    Parameter("h_mat", 16.5958691, unit="m", min=1e-3, max=1e6, range=(1, 60), doc="height at maturation"),
    Parameter("rho", 608, unit="kg/m3", min=1, max=1e4, doc="wood density"),
    Parameter("omega", 3.8e-5, unit="kg", min=1e-12, max=100, doc="seed mass"),
    Parameter("eta", 12, min=0.1, max=30, doc="how much the leaves gather at the top of the crown"),
    Parameter("theta", 1 / 4669, min=_TINY, max=1, doc="sapwood area per leaf area"),
    Parameter("a_l1", 5.44, unit="m", min=0.1, max=100, doc="height of a tree with 1 m2 of leaves"),
    Parameter("a_l2", 0.306, min=0.05, max=1, doc="exponent of height in leaf area"),
    Parameter("a_r", 0.07, unit="kg/m2", min=0, doc="root mass per leaf area"),
    Parameter("a_b", 0.17, min=0, doc="bark mass per sapwood mass"),
    Parameter("p1", 151.177775377968, unit="mol/m2/yr", min=0, doc="photosynthesis in saturating light"),
    Parameter("p2", 0.204716166503633, min=_TINY, doc="openness that gives half of p1"),
    Parameter("y", 0.7, min=0, max=1, doc="share of net photosynthesis that becomes tissue"),
    Parameter("c_bio", 0.0245, unit="kg/mol", min=0, doc="dry mass per CO2"),
    Parameter("R_l", 39.27, unit="mol/m2/yr", min=0, doc="respiration of leaves"),
    Parameter("R_s", 4012, unit="mol/m3/yr", min=0, doc="respiration of sapwood"),
    Parameter("R_b", 8024, unit="mol/m3/yr", min=0, doc="respiration of bark"),
    Parameter("r_r", 217, unit="mol/kg/yr", min=0, doc="respiration of roots"),
    Parameter("k_l0", 0.4565855, unit="1/yr", min=0, doc="turnover of leaves at lma0"),
    Parameter("lma0", 0.1978791, unit="kg/m2", min=1e-4, max=1e3, doc="lma at which leaves turn over at k_l0"),
    Parameter("B_kl", 1.71, min=-10, max=10, doc="how steeply leaf turnover falls with lma"),
    Parameter("k_s", 0.2, unit="1/yr", min=0, doc="turnover of sapwood, which becomes heartwood"),
    Parameter("k_b", 0.2, unit="1/yr", min=0, doc="turnover of bark"),
    Parameter("k_r", 1, unit="1/yr", min=0, doc="turnover of roots"),
    Parameter("f1", 1, min=0, max=1, doc="largest share of production that goes to seeds"),
    Parameter("f2", 50, min=0, doc="steepness of the switch to seeds at h_mat"),
    Parameter("acc", 3, min=0, doc="cost of flowers and fruit, per seed mass"),
    Parameter("a_0", 0.1, unit="kg/m2/yr", min=0, doc="net production per leaf area at which half the seeds establish"),
    Parameter("d_0", 0.01, unit="1/yr", min=0, doc="death rate of a thriving tree with rho = 608"),
    Parameter("B_d", 0, min=-10, max=10, doc="how steeply that death rate falls with wood density"),
    Parameter("d_1", 5.5, unit="1/yr", min=0, max=1e9, doc="added death rate without net production"),
    Parameter("d_2", 20, unit="m2 yr/kg", min=0, doc="how fast that falls with production: shade tolerance"),
)
_CROWN = Parameter("crown_lai", 2, min=1e-3, doc="leaf area over the area of the crown's disc", origin="illustrative")
STAND = [
    *_marked(
        "published",
        Parameter("k", 0.5, min=0, doc="extinction coefficient of light"),
        Parameter("S_D", 0.25, min=0, max=1, doc="share of seeds that survive dispersal"),
    ),
    *_marked(
        "illustrative",
        Parameter("side", 50, unit="m", min=0.1, max=1e6, doc="side of the plot, a torus"),
        _CROWN,
        Parameter("opacity", "soft", choices=("soft", "hard"), doc="a taller crown shades by its lead, or in full"),
        Parameter("layers", 1, min=1, max=20, integer=True, doc="layers of foliage in a crown; 1 is the flat top"),
        Switch("mean_field", "off", doc="well-mixed light, uniform dispersal, and disturbance of whole patches"),
        Parameter("patches", 1, min=1, max=1000, integer=True, doc="with mean_field, the patches along a side"),
        Parameter("thin", 2e-4, min=0, max=1, doc="share of seeds that are simulated; it changes the results"),
        Parameter("sigma_disp", 10, unit="m", min=0, max=1e9, doc="SD of dispersal along each axis"),
        Parameter("disturbance", "none", choices=("none", "gaps", "wind"), doc="preset for the next four"),
        Parameter("radius", "where(disturbance == 'wind', 20, 5)", unit="m", min=1e-3, doc="radius of a disturbance"),
        Parameter("p_kill", "where(disturbance == 'wind', 0.1, 1)", min=0, max=1, doc="chance of death within it"),
        Parameter(
            "intensity",
            f"where(disturbance == 'none', 0, {PRESET_INTENSITY})",
            unit="1/yr",
            min=0,
            doc="death rate from disturbances; give this or rate",
        ),
        Parameter(
            "rate",
            "where(intensity > 0, intensity/(pi*radius^2*p_kill), 0)",
            unit="1/m2/yr",
            min=0,
            doc="rate of disturbances; give this or intensity",
        ),
        Parameter("p_mut", 0, min=0, max=1, doc="chance that a trait of an offspring mutates"),
        Parameter("sd_mut", 0.1, min=0, max=3, doc="SD of a mutation, in the trait's logarithm"),
        Parameter("dt", 0.25, unit="yr", min=_TINY, max=1, doc="time step"),
    ),
]
INTENSITY_FROM_RATE = "rate*pi*radius^2*p_kill"
SHARE = Parameter("share", 1, min=0, doc="relative number of seedlings at the start", origin="illustrative")
DENSITY = State("trees_per_ha", 1000, extinction=0, doc="trees of any size; seedlings at first", origin="illustrative")

_CLASSES = [*(f"{low} to {high} m" for low, high in itertools.pairwise(HEIGHT_CLASSES)), f"over {HEIGHT_CLASSES[-1]} m"]
_RINGS = [f"{low} to {high} m" for low, high in itertools.pairwise(DISTANCES)]
STAND_OUTPUTS: list[Output | Snapshot] = [
    Output("lai", doc="leaf area index"),
    Output("live_mass_kg_m2", unit="kg/m2", doc="leaves, sapwood, bark and roots"),
    Output("heartwood_kg_m2", unit="kg/m2", doc="heartwood of living trees"),
    Output("trees_over_10m_per_ha", doc="trees taller than 10 m"),
    Output("top_height", unit="m", doc="height of the tallest tree"),
    Output("felled_kg_m2", unit="kg/m2", doc="sapwood and heartwood that disturbances have killed so far"),
    *(
        Output(f"{which}_{trait}", unit=unit, doc=doc.format(trait))
        for trait, unit in (("lma", "kg/m2"), ("h_mat", "m"))
        for which, doc in (("mean", "mean {}"), ("low", "5th percentile of {}"), ("high", "95th percentile of {}"))
    ),
    Occasional("openness_by_height", axis=Axis("height_class", tuple(_CLASSES)), doc="mean light of the trees"),
    Occasional("pair_correlation", axis=Axis("distance", tuple(_RINGS)), doc="of trees over 10 m; 1 if at random"),
    Distribution("heights", 0.1, 50, log=True, unit="m", doc="share of trees by height"),
    Distribution("lma_shares", 0.01, 3, bins=90, log=True, unit="kg/m2", doc="share of trees by lma"),
    Distribution("h_mat_shares", 1, 60, bins=90, log=True, unit="m", doc="share of trees by h_mat"),
    Map("lai_map", doc="leaf area index, counted where the stems stand"),
    Map("stem_map", unit="1/ha", doc="density of trees"),
    Map("ground_light", doc="openness on the ground, at the centre of each cell"),
]
TREES = Snapshot("trees", ("height", "openness", "lma", "h_mat"), radius="crown_radius")
SPECIES_OUTPUTS = [Output("species_lai", doc="leaf area index of each species"), Output("species_per_ha", doc="trees")]
RICHNESS = Output("richness", doc="species that have a living tree")

TREE = [_CROWN, Parameter("openness", 1, min=0, max=1, doc="share of full light", origin="illustrative")]
HEIGHT = Parameter("height", 0, unit="m", min=0, max=1e3, doc="height; 0 stands for a seedling's")
GROWING_HEIGHT = State("height", 0, unit="m", min=0, max=1e3, doc="height; a start of 0 stands for a seedling's")
LIFE_OUTPUTS = [
    Output("survival", doc="chance to be alive"),
    Output("expected_offspring", doc="seeds so far, weighted by survival, before losses in dispersal"),
    Output("mass_heartwood", unit="kg", doc="heartwood made so far"),
]
TREE_OUTPUTS = [
    Output("leaf_area", unit="m2", doc="leaf area"),
    Output("net_production", unit="kg/yr", doc="dry mass left after respiration and turnover"),
    Output("height_growth", unit="m/yr", doc="growth in height"),
    Output("fecundity", unit="1/yr", doc="seeds"),
    Output("mortality", unit="1/yr", doc="death rate"),
    Output("heartwood_growth", unit="kg/yr", doc="growth of heartwood"),
    *(Output(f"mass_{part}", unit="kg", doc=f"{part} mass") for part in ("leaf", "sapwood", "bark", "root")),
    Output("crown_radius", unit="m", doc="radius of the crown"),
    Output("leaf_turnover", unit="1/yr", doc="turnover of leaves, k_l"),
    Occasional("compensation_openness", doc="openness without net production; above 1, full light is too little"),
    Output("seedling_height", unit="m", doc="height of a seedling"),
    Output("establishment", doc="chance that a seed establishes in this light"),
]

TREE_EQUATIONS = (
    "A = (H/a_l1)^(1/a_l2)    eta_c = 1 - 2/(1 + eta) + 1/(1 + 2 eta)    k_l = k_l0 (lma/lma0)^-B_kl",
    "M_l = lma A    M_s = rho theta eta_c A H    M_b = a_b M_s    M_r = a_r A",
    "P = y c_bio (A p1 E/(E + p2) - R_l A - (R_s M_s + R_b M_b)/rho - r_r M_r) - k_l M_l - k_s M_s - k_b M_b - k_r M_r",
    "r = f1/(1 + exp(f2 (1 - H/h_mat)))",
    "dH/dt = max(P, 0) (1 - r) (a_l2 H/A)/(lma + a_r + (1 + a_b) (1 + a_l2) M_s/A)",
    "fecundity = max(P, 0) r/(omega (1 + acc))    heartwood grows by k_s M_s while P > 0",
    "mortality = d_0 (rho/608)^-B_d + d_1 exp(-d_2 P/A)",
    "a seedling weighs omega, and establishes with the chance 1/(1 + (a_0 A/P)^2) if P > 0",
)
STAND_EQUATIONS = (
    "E_i = exp(-k crown_lai sum_j w_ij overlap_ij/C_i) over taller trees j, with the crown's area C = A/crown_lai",
    "w_ij = (1 - (H_i/H_j)^eta)^2 if opacity is soft, and 1 if it is hard",
    "with mean_field, E_i = exp(-k sum_j w_ij A_j/(area of the patch))",
    "offspring in a step ~ Poisson(fecundity S_D thin dt), each moved by normal(0, sigma_disp) along each axis",
    "disturbances in a step ~ Poisson(rate side^2 dt), each killing trees within radius with the chance p_kill",
)
