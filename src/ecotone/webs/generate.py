"""Random food webs with a given number of species S and connectance C = links/S^2.

A draw is accepted if its connectance is within 0.01 of C, it is connected, a producer feeds every
consumer, and no two species have the same prey and predators. Without a seed one is drawn, and the web's notes
record it.
"""

import math
import secrets
from collections.abc import Callable, Sequence
from numbers import Integral, Real

import numpy as np

from ecotone.base import limits
from ecotone.base.errors import ComputationError, InputError
from ecotone.base.text import quoted
from ecotone.webs.web import Web

Seed = int | np.random.SeedSequence | np.random.Generator
Diets = Sequence[Sequence[int]]

_TOLERANCE = 0.01
_MOST_TRIES = 20_000
_MOST_LINKS_DRAWN = 20_000_000


def niche_web(S: int = 30, C: float = 0.15, *, seed: Seed | None = None) -> Web:
    """Draw a web from the niche model of Williams and Martinez (2000).

    Each species has a uniform niche value n and eats all within a range of width x*n, where x follows
    Beta(1, 1/(2C) - 1). The range is centred below n. Species are named "0", "1", ... in order of n,
    and the first has no prey.
    """
    return _first_accepted("Niche", _niche_diets, S, C, seed)


def cascade_web(S: int = 30, C: float = 0.15, *, seed: Seed | None = None) -> Web:
    """Draw a web from the cascade model of Cohen and Newman (1985).

    Species are named "0", "1", ..., and each eats each earlier one with probability 2CS/(S - 1).
    """
    return _first_accepted("Cascade", _cascade_diets, S, C, seed)


def _niche_diets(S: int, C: float, links: range, random: np.random.Generator) -> Diets | None:
    niche = np.sort(random.random(S))
    radius = niche * random.beta(1, 1 / (2 * C) - 1, S) / 2
    centre = radius + (np.minimum(niche, 1 - radius) - radius) * random.random(S)
    first = np.searchsorted(niche, centre - radius, side="left")
    stop = np.searchsorted(niche, centre + radius, side="right")
    stop[0] = first[0]
    if int((stop - first).sum()) not in links:
        return None
    return list(map(range, first.tolist(), stop.tolist()))


def _cascade_diets(S: int, C: float, links: range, random: np.random.Generator) -> Diets | None:
    eats = np.tril(random.random((S, S), dtype=np.float32) < 2 * C * S / (S - 1), k=-1)
    if int(np.count_nonzero(eats)) not in links:
        return None
    return [np.flatnonzero(row).tolist() for row in eats]


def _first_accepted(
    model: str,
    draw: Callable[[int, float, range, np.random.Generator], Diets | None],
    S: int,
    C: float,
    seed: Seed | None,
) -> Web:
    where = f"{model} model"
    _check_shape(S, C, where)
    links = _accepted_links(int(S), C, where)
    drawn = secrets.randbits(31) if seed is None else seed
    random, notes = _generator(drawn, where), [f"Drawn with seed {drawn}."] * (seed is None)
    names = [str(i) for i in range(S)]
    tries = min(_MOST_TRIES, max(20, _MOST_LINKS_DRAWN // links.stop))
    for _ in range(tries):
        diets = draw(S, C, links, random)
        if diets is None:
            continue
        web = Web(names, diets, title=f"{model} web (S = {S}, C = {C:g})", notes=notes)
        if len(web.trophic_species()) == S and not web.starving and web.is_connected:
            return web
    raise ComputationError(
        f"{where}: none of {tries:,} webs with S = {S} and C = {C:g} was connected, fed by producers, "
        f"free of identical species and within {_TOLERANCE} of C. Try a C nearer to 0.15."
    )


def _check_shape(S: object, C: object, where: str) -> None:
    if not isinstance(S, Integral) or S < 2:
        raise InputError(f"{where}: S must be a whole number of species, 2 or more, not {quoted(S)}.")
    limits.SPECIES.check(int(S), where)
    if not isinstance(C, Real) or C <= 0 or not C < 0.5:
        raise InputError(f"{where}: the connectance C must lie above 0 and below 0.5, not {quoted(C)}.")


def _accepted_links(S: int, C: float, where: str) -> range:
    """Return the link counts within the tolerance, both ends included despite rounding."""
    fewest = math.ceil((C - _TOLERANCE) * S**2 - 1e-6)
    most = math.floor((C + _TOLERANCE) * S**2 + 1e-6)
    if most < S - 1:
        raise InputError(
            f"{where}: {S} species need {S - 1} links to be connected, and C = {C:g} allows {most}. Raise C."
        )
    if most < fewest:
        raise InputError(
            f"{where}: no number of links gives {S} species a connectance within {_TOLERANCE} of {C:g}. "
            f"Try C = {round(C * S**2) / S**2:.3g}."
        )
    return range(fewest, most + 1)


def _generator(seed: Seed, where: str) -> np.random.Generator:
    if isinstance(seed, np.random.SeedSequence | np.random.Generator) or (isinstance(seed, Integral) and seed >= 0):
        return np.random.default_rng(seed)
    raise InputError(f"{where}: the seed must be a whole number, 0 or more, not {quoted(seed)}.")
