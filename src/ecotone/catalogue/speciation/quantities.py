"""The parameters and outputs of the speciation model. Time is in lifetimes, and length in habitat widths."""

import math
from dataclasses import replace

from ecotone.individuals import Distribution, Map, Occasional, Snapshot
from ecotone.model.quantities import Output, Parameter, State
from ecotone.model.settings import Switch, Unbounded

BOUNDARIES = ("reflecting", "reprising", "stopping", "absorbing")
_NARROWEST = 1e-6

_ECOLOGY = [
    Parameter("K0", 300, min=1, range=(20, 1000), doc="carrying capacity for the local optimum"),
    Parameter("sigma_K", 0.3, min=_NARROWEST, doc="width of the carrying capacity around the local optimum"),
    Unbounded("sigma_c", 0.9, min=_NARROWEST, doc="range of competition in the trait"),
    Unbounded("sigma_s", 0.2, min=_NARROWEST, doc="range of competition in space; inf is well mixed"),
    Unbounded("cut", math.inf, min=1, doc="distance at which competition ends, in units of sigma_s"),
    Parameter("K_min", 1, min=0, doc="the population is lost when nobody's carrying capacity reaches this"),
    Parameter("sigma_d", 0.05, min=0, max=1e3, doc="SD of an offspring's dispersal along each axis"),
    Parameter("jump_rate", 0, min=0, max=1e3, doc="rate at which adults disperse again"),
    Parameter("boundary", "reflecting", choices=BOUNDARIES, doc="what happens at x = 0 and x = 1"),
]
_LANDSCAPE = [
    Parameter("slope", 1, doc="slope of the optimum along x"),
    Parameter("curvature", 0, doc="curvature of the optimum along x"),
    Parameter("amplitude", 0, min=0, doc="SD of the patchy part of the optimum, or the factor on a raster"),
    Parameter("l", 0.1, min=0.004, doc="correlation length of the patchy part"),
    Parameter("landscape_seed", 0, min=0, integer=True, doc="seed of a landscape that all runs share; 0 for one each"),
    Parameter("trend", 0, doc="speed at which the optimum rises"),
    Parameter("season_u", 0, doc="amplitude of the optimum's seasons"),
    Parameter("trend_K", 0, doc="change of the carrying capacity in a unit of time, as a share of K0"),
    Parameter("season_K", 0, min=-1, max=1, doc="relative amplitude of the carrying capacity's seasons"),
    Parameter("period", 10, min=1e-3, doc="period of the seasons"),
]
_HEREDITY = [
    Parameter("u", 0, doc="ecological trait at the start"),
    Parameter("p_mut", 0.005, min=0, max=1, doc="chance that an evolving trait mutates at birth"),
    Parameter("sd_mut", 0.05, min=0, doc="SD of a mutation of u, m or the marker"),
    Parameter("sd_mut_log", 0.2, min=0, doc="SD of a mutation of log sigma_d or log sigma_m"),
    Switch("evolve_sigma_d", "off", doc="whether dispersal evolves"),
    Switch("evolve_sigma_m", "off", doc="whether the mating distance evolves"),
    Switch("evolve_m", "off", doc="whether assortment evolves"),
    Switch("sexual", "off", doc="whether hermaphrodites mate, in place of cloning"),
    Unbounded("sigma_m", math.inf, min=_NARROWEST, doc="mating distance"),
    Parameter("m", 0, min=-1, max=1, doc="assortment; below 0, unlike mates are preferred"),
    Parameter("assort_on", "u", choices=("u", "marker"), doc="the trait that mates are compared in"),
    Parameter("marker", 0, doc="neutral marker trait at the start"),
    Parameter("sigma_a", 0.05, min=_NARROWEST, doc="width of the preference at m = 1"),
    Parameter("c_mate", 0, min=0, doc="cost of choosiness: the sum of mates' weights at which half the births fail"),
    Parameter("inheritance", "blend", choices=("blend", "loci"), doc="continuous traits, or additive diploid loci"),
    Parameter("trait_loci", 10, min=1, max=52, integer=True, doc="loci of each evolving trait, with loci"),
    Parameter("trait_range", 1, min=_NARROWEST, doc="largest size of u and the marker, with loci"),
    Parameter("log_range", 3, min=_NARROWEST, max=10, doc="largest change of log sigma_d and log sigma_m, with loci"),
    Parameter("neutral_loci", 20, min=0, max=520, integer=True, doc="unlinked neutral loci"),
    Parameter("p_neutral", 0, min=0, max=1, doc="chance that a neutral allele flips at birth"),
    Parameter("bandwidth", 0.04, min=1e-3, doc="bandwidth of the density of u in which clusters are found"),
]
PARAMETERS = [replace(each, origin="illustrative") for each in (*_ECOLOGY, *_LANDSCAPE, *_HEREDITY)]
STATES = [State("N", "K0", extinction=0, doc="individuals")]

_REACH = "max(abs(slope)/2 + abs(curvature)/4 + 2*amplitude + abs(season_u), abs(u)) + 2*sigma_K"
_MOVED = "max(min(1000*trend, 4), -4)"  # how far the trait's bins follow a trend
OUTPUTS: list[Output | Snapshot] = [
    Output("trait_mean", doc="mean of u"),
    Output("trait_sd", doc="SD of u"),
    Output("clusters", doc="number of clusters in u"),
    Output("branched", doc="1 with two or more clusters"),
    Occasional("branching_time", doc="start of the first 100 time units with two or more clusters"),
    Occasional("isolation", doc="1 - matings between clusters over their share in random mating; NaN for clones"),
    Output("speciated", doc="1 if sexual clusters have an isolation of 0.9 or more"),
    Occasional("F_ST", doc="neutral differentiation between clusters; NaN when all loci are fixed"),
    Occasional("linkage", doc="mean r^2 between neutral loci; NaN with fewer than two that vary"),
    Occasional("heterozygosity", doc="mean 2p(1 - p) of the neutral loci"),
    Output("maladaptation", doc="mean of (u - local optimum)^2"),
    Output("occupied", doc="share of 10 x 10 cells that hold somebody"),
    Output("mean_sigma_d", doc="geometric mean of dispersal"),
    Occasional("mean_sigma_m", doc="geometric mean of the mating distance; NaN if that is infinite"),
    Output("mean_m", doc="mean assortment"),
    Output("marker_sd", doc="SD of the marker"),
    Distribution("trait", f"min({_MOVED}, 0) - ({_REACH})", f"max({_MOVED}, 0) + {_REACH}", bins=120, doc="u"),
    Distribution("dispersal", 1e-4, 100, log=True, doc="sigma_d"),
    Distribution("mating_distance", 1e-4, 100, log=True, doc="sigma_m"),
    Distribution("assortment", -1, 1, bins=41, doc="m"),
    Distribution("marker_trait", "-abs(marker) - 1.5*trait_range", "abs(marker) + 1.5*trait_range", bins=61),
    Map("density", doc="individuals per area"),
    Map("optimum", doc="best u"),
    Snapshot("individuals", ("u", "sigma_d", "sigma_m", "m", "marker")),
]

IN_WORDS = [
    "birth rate = 1; death rate of i = n_i / K_i",
    "K_i = K0 (1 + season_K sin(2 pi t/period)) (1 + trend_K t) exp(-(u_i - u0)^2/(2 sigma_K^2))",
    "u0 = slope (x - 1/2) + curvature (x - 1/2)^2 + amplitude G(x, y) + trend t + season_u sin(2 pi t/period)",
    "n_i = sum over j != i of exp(-(u_i - u_j)^2/(2 sigma_c^2) - d_ij^2/(2 sigma_s^2)) / Z_i",
    "Z_i = integral of the spatial kernel over the habitat",
    "weight of mate j = exp(-d_ij^2/(2 sigma_m^2)) a, with D the difference in u or in the marker",
    "a = exp(-m^2 D^2/(2 sigma_a^2)) if m >= 0, and 1 - m^2 exp(-D^2/(2 sigma_a^2)) if m < 0",
]
