"""The course of one strain's infections, and its mosquitoes, as parts of an equation file.

A name that each strain has for itself ends in `own`: nothing under [[evolving]], or "_2" when it is written out.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ecotone.catalogue.malaria.quantities import output, share
from ecotone.catalogue.malaria.variants import Variant

# With T = 0 the exposed classes stay empty. They still need a rate, and at this one they fade faster than any strain
# can, so that they never set a mutant's fitness.
IDLE = "R + 10/P"


class Route(NamedTuple):
    """A way from a bite to illness. Without a `time` it waits for the next season."""

    name: str
    share: str
    time: str | None


@dataclass
class Course:
    """The classes that an infection passes through, and how it enters them and moves on."""

    entries: dict[str, list[str]] = field(default_factory=dict)  # terms of the share of new infections
    moves: dict[str, tuple[str, str]] = field(default_factory=dict)  # the next class, and the rate
    waiting: str | None = None  # the class that is released
    define: dict[str, Any] = field(default_factory=dict)

    @property
    def exposed(self) -> list[str]:
        return [*self.moves, *([self.waiting] if self.waiting else [])]


def product(*factors: str) -> str:
    return "*".join(each for each in factors if each != "1") or "1"


def added(terms: list[str]) -> str:
    """Return a sum that can stand in a product."""
    return terms[0] if len(terms) == 1 else f"({' + '.join(terms)})"


def carriers(variant: Variant) -> str:
    """Name the class that infects hosts."""
    return "i" if variant.form == "full" else "I"


def environment(variant: Variant) -> dict[str, Any]:
    if variant.form == "simple":
        return {"transmission": output("season*Lambda", "transmission rate", "1/d")}
    return {
        "m": output("season*m_peak*exp(-((mod(t, P) - b)/c)^2) + m_min", "mosquitoes per host"),
        "transmission": output("season*sigma*m*Delta", "transmission rate to hosts", "1/d"),
    }


def routes(variant: Variant, own: str = "") -> list[Route]:
    if variant.strategy == "single":
        return [Route("", "1", _trait(variant, "T", own))]
    if variant.strategy == "plastic-time":
        return [Route("", "1", f"T_now{own}")]
    short = _trait(variant, "q", own) if variant.strategy == "hedging" else f"q_now{own}"
    long = None if variant.incubation == "release" else _trait(variant, "T_long", own)
    return [Route("_short", short, _trait(variant, "T_short", own)), Route("_long", f"(1 - {short})", long)]


def _trait(variant: Variant, name: str, own: str) -> str:
    return name + own * (name in variant.traits)


def response(variant: Variant, everyone: str, own: str = "") -> dict[str, Any]:
    """Return what a plastic strain makes of its cue. `everyone` is the carriers of all strains."""
    if not variant.plastic:
        return {}
    a0, a1, short, long = (_trait(variant, name, own) for name in ("a0", "a1", "T_short", "T_long"))
    cue = f"transmission*where(cue == 'own', {carriers(variant)}{own}, {everyone})"
    found = {f"h{own}": output(cue, "the cue: infectious bites per host", "1/d")}
    if variant.strategy == "plastic-share":  # the logistic function, in a form that cannot overflow
        return found | {f"q_now{own}": output(f"(1 + tanh(({a0} + {a1}*h{own}/h0)/2))/2", "share that is short")}
    time = f"{short} + ({long} - {short})*exp(min(-{a1}*h{own}/h0, 100))"
    return found | {f"T_now{own}": output(time, "current incubation time", "d")}


def course(variant: Variant, own: str = "") -> Course:
    found, k = Course(), variant.k
    for route in routes(variant, own):
        stages = [f"E{route.name}{stage + 1 if k > 1 else ''}" for stage in range(k)]
        if route.time is None:
            found.waiting, found.entries[stages[0]] = stages[0], [route.share]
            continue
        rate = f"exit{route.name}{own}"
        found.define[rate] = output(f"where({route.time} > 0, {k}/{route.time}, {IDLE})", "rate of a stage", "1/d")
        found.entries[stages[0]] = [product(route.share, f"({route.time} > 0)")]
        found.entries.setdefault("I", []).append(product(route.share, f"({route.time} == 0)"))
        found.moves |= {stage: (after, rate) for stage, after in zip(stages, [*stages[1:], "I"], strict=True)}
    return found


def mosquitoes(variant: Variant, own: str = "") -> tuple[dict[str, Any], dict[str, str]]:
    """Return their states and rates."""
    if variant.form == "simple":
        return {}, {}
    e, i = f"e{own}", f"i{own}"
    return (
        {e: share(0, "exposed mosquitoes"), i: share(0, "infectious mosquitoes")},
        {e: f"season*sigma*delta*I{own}*s - (1/tau + beta)*{e}", i: f"{e}/tau - beta*{i}"},
    )
