"""The tables of an equation file in which a host has a state for each strain.

The class I_S is infectious with strain 1 and free of strain 2. Such classes belong to no one type, so the strains are
written out and do not evolve.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ecotone.base.limits import Limit
from ecotone.catalogue.malaria import strains
from ecotone.catalogue.malaria.equations import ONSETS, head
from ecotone.catalogue.malaria.quantities import START, output, share
from ecotone.catalogue.malaria.strains import Course, added, product
from ecotone.catalogue.malaria.variants import Variant

Host = tuple[str, ...]
_CLASSES = Limit(250, "classes of hosts under coinfection")


def document(variant: Variant) -> dict[str, Any]:
    owns = [f"_{number + 1}" for number in range(variant.types)]
    courses = [strains.course(variant, own) for own in owns]
    stages = ["S", *courses[0].exposed, "I"]
    _CLASSES.check(len(stages) ** variant.types, "malaria", "Use fewer types or stages.")
    free, *infected = itertools.product(stages, repeat=variant.types)
    states = {_name(host): share(_start(host), "hosts, by their state for each strain") for host in infected}
    rates, onsets = _rates([free, *infected], courses)
    define = strains.environment(variant) | {"S": output(f"1 - {added(list(states))}", "hosts free of all strains")}
    if variant.form == "full":
        define["s"] = output(f"1 - {added([f'e{own} + i{own}' for own in owns])}", "susceptible mosquitoes")
    tables, carriers = head(variant), strains.carriers(variant)
    for place, (own, course) in enumerate(zip(owns, courses, strict=True)):
        for name, which, doc in (("E", course.exposed, "exposed"), ("I", ["I"], "infectious")):
            define[name + own] = output(" + ".join(_name(h) for h in infected if h[place] in which), f"{doc} hosts")
        define[f"force{own}"] = output(f"transmission*{carriers}{own}", "force of infection", "1/d")
        define |= strains.response(variant, added([carriers + each for each in owns]), own) | course.define
        define[f"onsets{own}"] = output(" + ".join(onsets[place]), ONSETS, "1/d")
        vectors, vector_rates = strains.mosquitoes(variant, own)
        states, rates = states | vectors, rates | vector_rates
        tables["parameters"] |= {name + own: tables["parameters"][name] | {"value": name} for name in variant.traits}
    return tables | {"states": states, "define": define, "rates": rates, "events": _release(infected, courses[0])}


def _name(host: Host) -> str:
    return "S" if set(host) == {"S"} else "_".join(host)


def _start(host: Host) -> float:
    return START / len(host) if host.count("I") == 1 and host.count("S") == len(host) - 1 else 0


def _moves(host: Host, place: int, course: Course) -> Iterator[tuple[str, str]]:
    """Give each next state of one strain in a host, with the rate."""
    if (stage := host[place]) == "S":
        for after, shares in course.entries.items():
            yield after, product("1" if _name(host) == "S" else "eps", added(shares), f"force_{place + 1}")
    elif stage == "I":
        yield "S", "R"
    elif stage in course.moves:
        yield course.moves[stage]


def _rates(hosts: list[Host], courses: list[Course]) -> tuple[dict[str, str], dict[int, list[str]]]:
    """Return the rate of each infected class, and the terms of each strain's onsets."""
    gains: dict[Host, list[str]] = defaultdict(list)
    losses: dict[Host, list[str]] = defaultdict(list)
    onsets: dict[int, list[str]] = defaultdict(list)
    for host, (place, course) in itertools.product(hosts, enumerate(courses)):
        for after, rate in _moves(host, place, course):
            flow = f"{rate}*{_name(host)}"
            gains[(*host[:place], after, *host[place + 1 :])].append(flow)
            losses[host].append(rate)
            onsets[place] += [flow] * (after == "I")
    return {_name(h): f"{' + '.join(gains[h])} - {added([*losses[h], 'B'])}*{_name(h)}" for h in hosts[1:]}, onsets


def _release(hosts: list[Host], course: Course) -> list[dict[str, Any]]:
    if not course.waiting:
        return []
    sources: dict[Host, list[str]] = {host: [] for host in hosts}
    for host in hosts:
        sources[tuple("I" if stage == course.waiting else stage for stage in host)].append(_name(host))
    after = {_name(host): " + ".join(names) or "0" for host, names in sources.items() if names != [_name(host)]}
    return [{"name": "release", "every": "P", "set": after}]
