"""Phrases, labels and tables that the studies share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from ecotone.base.text import listing
from ecotone.views.style import COLOURS, literal
from ecotone.webs import Web
from ecotone.webs.atn import WebModel
from ecotone.webs.fishing_measures import RARE

RATE, BIOMASS, CATCH, TIME = "harvest rate (1/d)", "biomass (ugC/L)", "catch (ugC/(L d))", "time (d)"


def called(name: str) -> str:
    """Keep the number of a species from reading as an amount."""
    return f"species {name}" if name.isdecimal() else name


def heading(name: str) -> str:
    return f"Species {name}" if name.isdecimal() else name


def titled(name: str) -> str:
    return literal(heading(name)[:40])


def named(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    return ("species " if all(map(str.isdecimal, names)) else "") + listing(names, most)


def casualties(model: WebModel, names: Sequence[str]) -> str:
    """Name lost species, and say if they began so near the extinction threshold that little was needed."""
    start = model.values["B"]
    rare = sum(start[model.web.index(name)] < RARE for name in names)
    how_many = "" if rare == len(names) else f"{rare} of them "
    return f"{named(names)} ({how_many}already rare)" if rare else named(names)


def colour(model: WebModel, target: str) -> str:
    """Return the colour that a target has in the drawing of its web."""
    return COLOURS[model.targets.index(target) % len(COLOURS)]


def verdict(claim: str, holds: bool) -> str:
    return f"The source's claim that {claim} {'holds' if holds else 'did not reproduce'} here."


def flaws(web: Web) -> list[str]:
    """Name the starving consumers of a web, and what is cut off from its largest part."""
    apart = [web.species[i] for part in web.components()[1:] for i in part]
    return harm({"starving": web.starving, "parts": len(web.components()), "cut_off": apart})


def harm(damage: Mapping[str, Any]) -> list[str]:
    """Word the `starving`, `parts` and `cut_off` of a run."""
    found = []
    if damage["starving"]:
        found.append(f"Alive but starving, with no food chain from a producer: {named(damage['starving'])}.")
    if damage["cut_off"]:
        found.append(
            f"The web is in {damage['parts']:.0f} parts. Cut off from the largest: {named(damage['cut_off'])}."
        )
    return found


def table(rows: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """Take these columns under these headings, with lists of species as text."""
    chosen = rows.reindex(columns=list(headings)).rename(columns=headings)
    return chosen.map(lambda cell: listing(cell) if isinstance(cell, tuple) else cell)
