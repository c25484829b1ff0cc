"""The parameters, drivers and outputs of the seabass model."""

from functools import partial

from ecotone.model.quantities import Axis, Output, Parameter
from ecotone.stocks import Cycle, Driver, Scatter, Shocks, Step, Trend

_own = partial(Parameter, min=0, origin="illustrative")
_size = partial(_own, min=1e-300)
_record = partial(_own, origin="published: a FishBase record for Lateolabrax japonicus")


def parameters(ages: Axis) -> list[Parameter]:
    return [
        _record("L_inf", 101.0, unit="cm", doc="asymptotic length"),
        _record("k", 0.177, unit="1/yr", doc="von Bertalanffy growth coefficient"),
        Parameter("t0", -0.5, unit="yr", max=1, doc="age at length 0", origin="illustrative"),
        _own("lw_a", 0.01116, unit="g", doc="weight of a fish of 1 cm", origin="from that record, with lw_b = 3"),
        _own("lw_b", 3.0, doc="exponent of weight on length"),
        _own(
            "maturity_at_age_1_to_4",
            [0, 0.2, 0.7, 1],
            axis=Axis("young_age", ("1", "2", "3", "4")),
            max=1,
            aliases=("maturity",),
            doc="mature share; older fish are as those of 4",
        ),
        _own("L50_mat", 0.0, unit="cm", doc="length at which half are mature; 0: maturity goes by age"),
        _size("mat_width", 3.0, unit="cm", doc="width of that ogive"),
        _own("sex_ratio", 0.5, max=1, doc="female share"),
        _own("larvae_per_g", 75.0, unit="1/g", doc="larvae for each gram of a mature female"),
        _own(
            "M",
            "where(t_max > 0, exp(1.46 - 1.01*log(max(t_max, 1e-9))), 0.35)",
            unit="1/yr",
            doc="natural mortality",
            origin="Hoenig's equation for fish, at 12 years",
        ),
        _own("t_max", 0.0, unit="yr", doc="lifespan, from which M follows by Hoenig's equation; 0: not used"),
        _own("Z", 0.0, axis=ages, unit="1/yr", doc="total mortality, so that M_a = Z - F_a; 0: M is used"),
        _own("F_max", 0.3, unit="1/yr", doc="fishing mortality of old fish"),
        _own("a50", 3.0, unit="yr", doc="age at half of F_max"),
        _own("w", 0.5, unit="yr", min=1e-9, doc="width of the rise of fishing with age"),
        _size("V_c", 1e9, unit="m³", doc="coastal water in which larvae settle"),
        _size("V_s", 5e6, unit="m³", doc="surf zone; it only turns numbers into densities"),
        _size("V_a", 1.3e10, unit="m³", doc="water of the adults; it only turns numbers into densities"),
        _own("c", 1 / 3, max=1, doc="share of juveniles that go up the river", origin="published (source)"),
        _own("z0", 7.5, doc="mortality of larvae before they settle, without discharge"),
        Parameter("b_winter", 0.02, unit="s/m³", doc="its fall with winter discharge", origin="illustrative"),
        _own("gamma", 0.6, doc="rise of the settlers' mortality with their log density"),
        _size("D_ref", 0.005, unit="1/m³", doc="density of settlers at which that begins"),
        _own("days", 90.0, unit="d", doc="length of the juvenile period", origin="published (source)"),
        _own("m_surf", 0.03, unit="1/d", doc="mortality in the surf zone"),
        _own("m_river", 0.012, unit="1/d", doc="mortality in the river, without discharge"),
        _own("b_flood", 0.0002, unit="s/(d m³)", doc="its rise with summer discharge"),
        _own("gamma_r", 0.6, doc="rise of mortality in the river with log density"),
        _size("D_ref_r", 0.8, unit="1/m³", doc="density in the river at which that begins"),
        _own("landed_share", 1.0, doc="share of the catch that a series of landings covers"),
    ]


def outputs(ages: Axis) -> list[Output]:
    return [
        Output("catch_t", unit="t/yr", doc="catch"),
        Output("ssb_t", unit="t", doc="spawning biomass of both sexes"),
        Output("recruits", doc="fish of age 1"),
        Output("river_share", doc="the river's share of the recruits that this year makes"),
        Output("R0", doc="recruits for each recruit at low density, if every year were as this one"),
        Output("biomass_t", unit="t", doc="biomass"),
        Output("recruits_river", doc="next year's recruits from the river"),
        Output("recruits_surf", doc="next year's recruits from the surf zone"),
        Output("density_river", unit="1/m³", doc="their density in the river"),
        Output("density_surf", unit="1/m³", doc="their density in the surf zone"),
        Output("density", unit="1/m³", axis=ages, doc="density at age"),
        Output("landings_kg", unit="kg/yr", doc="landed_share of the catch"),
    ]


_FLOW = (Cycle(period=20), Trend(), Scatter(lognormal=True))
_FLOOD = Shocks("flood_probability", _own("Q_flood", 150.0, unit="m³/s", doc="summer discharge in a flood year"))
DRIVERS = (
    Driver(_own("Q_winter", 80.0, unit="m³/s", doc="discharge in February"), "winter_discharge", _FLOW, months=[2]),
    Driver(
        _own("Q_summer", 50.0, unit="m³/s", doc="discharge from May to July"),
        "summer_discharge",
        [*_FLOW, _FLOOD],
        months=[5, 6, 7],
    ),
    Driver(_own("V_r", 5e6, unit="m³", doc="river nursery"), "river_volume", [Step("weir_share", "weir_year")]),
)
EQUATIONS = (
    "E = sum(N_a p_a sex_ratio larvae_per_g W_a), with W_a = lw_a (L_inf (1 - exp(-k (a - t0))))^lw_b",
    "d = E exp(-max(0, z0 - b_winter Q_winter))/V_c",
    "n = V_c d exp(-gamma max(0, ln(d/D_ref)))",
    "Z_s = days m_surf",
    "Z_r = days (m_river + b_flood Q_summer) + gamma_r max(0, ln(c n/(V_r D_ref_r)))",
    "N_1(t+1) = n ((1 - c) exp(-Z_s) + c exp(-Z_r))",
    "N_a+1(t+1) = N_a exp(-Z_a), with Z_a = M + F_a, F_1 = 0 and F_a = F_max/(1 + exp(-(a - a50)/w))",
    "catch = sum(W_a N_a (1 - exp(-Z_a)) F_a/Z_a)",
)
