"""The parameters and outputs of the whitefish model."""

from functools import partial

from ecotone.model.quantities import Output, Parameter

own = partial(Parameter, min=0, origin="illustrative")
_published = partial(own, origin="published: median of the FishBase records for Coregonus lavaretus")
_signed = partial(Parameter, origin="illustrative")

# What a user's own matrix takes the place of.
LIFE_HISTORY = (
    _published("L_inf", 39.8, unit="cm", doc="asymptotic length"),
    _published("k", 0.33, unit="1/yr", doc="von Bertalanffy growth coefficient"),
    own("growth_cv", 0.25, doc="SD of a year's growth, over its mean"),
    _published("M", 0.41, unit="1/yr", doc="natural mortality"),
    own("f", 20.0, unit="eggs/g", doc="fecundity for each gram of a female"),
    own("sex_ratio", 0.5, max=1, doc="female share"),
    own("q", 0.001, max=1, doc="survival from the egg to the first class"),
    own("L50_mat", 28.0, unit="cm", doc="length at which half are mature"),
    own("mat_width", 1.5, unit="cm", min=1e-9, doc="width of the maturity ogive"),
    _signed("k_per_degree", 0.05, unit="1/°C", doc="change of ln k with warming"),
)
PARAMETERS = (
    own("lw_a", 0.009, unit="g", min=1e-300, doc="weight of a fish of 1 cm"),
    own("lw_b", 3.0, doc="exponent of weight on length"),
    own("K", 15000.0, unit="kg", min=1e-300, doc="carrying capacity"),
    Parameter("R_max", 0.0, unit="1/yr", doc="strength of crowding; by default ln lambda of the unmanaged stock"),
    Parameter(
        "density_form",
        "anchored",
        choices=("anchored", "literal"),
        doc="s = exp(-R_max B/K), or the source's exp(R_max (1 - B/K))",
    ),
    own("F", 0.0, unit="1/yr", doc="fishing mortality above L_min"),
    own("L_min", 30.0, unit="cm", doc="minimum length of a fish that is kept"),
    own("stocking", 0.0, unit="1/yr", doc="fish added to the first class"),
    own("q_factor", 1.0, doc="factor on survival before recruitment, as from a hatchery"),
    own("stocking_cost", 0.03, unit="kg", doc="cost of a stocked fish, in yield"),
    _signed("K_per_degree", -0.15, unit="1/°C", doc="change of ln K with warming"),
    _signed("M_per_degree", 0.0, unit="1/°C", doc="change of ln M with warming"),
    own("L_pelagic", 20.0, unit="cm", doc="length at which fish leave the littoral"),
    own("sigma_q", 0.6, doc="with noise, the SD of ln q"),
    own("sd_S_littoral", 0.10, max=0.5, doc="with noise, the SD of natural survival in the littoral"),
    own("sd_S_pelagic", 0.05, max=0.5, doc="with noise, the SD of natural survival in open water"),
    own("habitat_corr", 0.0, min=-1, max=1, doc="with noise, the correlation of the two habitats"),
)
WARMING = _signed("dT", 0.0, unit="°C", doc="warming")
OUTPUTS = (
    Output("biomass", unit="kg", doc="biomass, B"),
    Output("yield", unit="kg/yr", doc="weight of the catch"),
    Output("net_yield", unit="kg/yr", doc="yield less the cost of stocking"),
    Output("number", doc="fish in all classes"),
    Output("lambda", doc="growth factor of the mean matrix A"),
    Output("mean_length", unit="cm", doc="mean length"),
    Output("log_lambda_s", unit="1/yr", doc="log growth of biomass by A; its mean is the stochastic growth rate"),
)
EQUATIONS = (
    "n(t+1) = s A n(t) + stocking e_1",
    "A = G diag(exp(-M_i - F_i)) + first row of f w_i sex_ratio m_i q q_factor",
    "s = exp(-R_max B/K), with B = sum(w_i n_i) and w_i = lw_a L_i^lw_b",
    "m_i = 1/(1 + exp(-(L_i - L50_mat)/mat_width))",
    "F_i = F (share of class i above L_min), Z_i = M_i + F_i",
    "yield = sum(w_i n_i (1 - exp(-Z_i)) F_i/Z_i)",
    "warming multiplies k, K and M by exp(coefficient dT)",
)
