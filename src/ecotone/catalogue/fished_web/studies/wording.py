"""Phrases, labels and tables that the studies share."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ecotone.base.text import listing
from ecotone.views.style import COLOURS, literal
from ecotone.webs import Web
from ecotone.webs.atn import WebModel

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
