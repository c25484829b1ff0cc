"""The tables of an equation file in which a host carries one strain at a time."""

from typing import Any

from ecotone.catalogue.malaria import strains
from ecotone.catalogue.malaria.quantities import START, bounds, output, parameters, share
from ecotone.catalogue.malaria.strains import added, product
from ecotone.catalogue.malaria.variants import Variant

ONSETS = "hosts that turn infectious"


def head(variant: Variant) -> dict[str, Any]:
    """Return what all variants have."""
    return {
        "title": "The incubation time of malaria",
        "doc": "Plasmodium vivax in Korea incubates for about a month or about a year. Strains that differ in that "
        "time compete for hosts, and transmit only in the mosquito season, which starts at time 0. States are shares "
        "of the hosts or the mosquitoes.",
        "source": "Nah (2012), The evolution of malaria incubation time, IIASA Young Scientists Summer Program",
        "notes": [
            "The source gives no values. Those of transmission are illustrative, and give far more malaria than "
            "Korea has. The forms of plasticity and coinfection are illustrative too."
        ],
        "time_unit": "d",
        "until": 20 * 365,
        "tail": 365,
        "parameters": parameters(variant),
        "seasons": {"period": "P", "season": [0, "L"]},
    }


def document(variant: Variant, transmission: str = "transmission") -> dict[str, Any]:
    """`transmission` is the rate at which a strain infects hosts."""
    hosts = _delayed(variant) if variant.incubation == "fixed" else _staged(variant)
    exposed, carriers = list(hosts["rates"]), strains.carriers(variant)
    vectors, vector_rates = strains.mosquitoes(variant)
    states = {name: share(0, "exposed hosts") for name in exposed} | {"I": share(START, "infectious hosts")} | vectors
    define = strains.environment(variant)
    define |= {} if exposed == ["E"] else {"E": output(" + ".join(exposed), "exposed hosts")}
    define["S"] = output("1 - sum(E[j] + I[j])", "susceptible hosts")
    define |= {"s": output("1 - sum(e[j] + i[j])", "susceptible mosquitoes")} if vectors else {}
    define["J"] = output(f"{transmission}*{carriers}*S", "new infections", "1/d")
    guild = {"name": "strains", "states": list(states), "traits": bounds(variant), "types": variant.types}
    return {
        **head(variant),
        **hosts,
        "states": states,
        "define": define | strains.response(variant, f"sum({carriers}[j])") | hosts["define"],
        "rates": hosts["rates"] | {"I": "onsets - (R + B)*I"} | vector_rates,
        "evolving": [guild | {"abundance": "E + I"}],
    }


def _staged(variant: Variant) -> dict[str, Any]:
    course = strains.course(variant)
    gains = {name: [product(added(shares), "J")] for name, shares in course.entries.items()}
    for name, (after, rate) in course.moves.items():
        gains.setdefault(after, []).append(f"{rate}*{name}")
    rates = {name: f"{' + '.join(gains[name])} - ({rate} + B)*{name}" for name, (_, rate) in course.moves.items()}
    tables = {"define": course.define | {"onsets": output(" + ".join(gains["I"]), ONSETS, "1/d")}, "rates": rates}
    if not (waiting := course.waiting):
        return tables
    rates[waiting] = f"{gains[waiting][0]} - B*{waiting}"
    return tables | {"events": [{"name": "release", "every": "P", "set": {"I": f"I + {waiting}", waiting: "0"}}]}


def _delayed(variant: Variant) -> dict[str, Any]:
    """Nobody was infected before the start, so that E holds exactly those who are still to fall ill."""
    define, rates, routes = {}, {}, strains.routes(variant)
    for name, portion, time in routes:
        if name:
            define[f"J{name}"] = output(f"{portion}*J", "new infections on this route", "1/d")
        define[f"onsets{name}"] = output(f"J{name}(t - {time})*exp(-B*{time})", ONSETS, "1/d")
        rates[f"E{name}"] = f"J{name} - onsets{name} - B*E{name}"
    define.setdefault("onsets", output(" + ".join(f"onsets{route.name}" for route in routes), ONSETS, "1/d"))
    return {"define": define, "rates": rates, "history": {strains.carriers(variant): 0}}
