"""The harvesters' world, cell by cell: its growth rate, carrying capacity and protection."""

import math

import numpy as np

from ecotone.base.errors import InputError
from ecotone.individuals import Run, perlin_field

OPEN, CAPPED, NO_TAKE, NO_GO = range(4)
ZONES = {"cap_zone": CAPPED, "no_take_zone": NO_TAKE, "no_go_zone": NO_GO}


def landscape(run: Run, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return r and K. A user's map gives the pattern, and the parameter its mean."""
    p, fields = run.p, []
    for name, source, swing in (("r", "growth_map", "amplitude"), ("K", "capacity_map", "amplitude_K")):
        pattern = run.data[source].on(count) if source in run.data else np.ones((count, count))
        field = getattr(p, name) * pattern / pattern.mean()
        if amplitude := getattr(p, swing):
            field += amplitude * _noise(run, count, "r" if p.aligned else name)
        if field.min() < 0 or (name == "K" and field.min() == 0):
            raise InputError(f"{swing} = {amplitude:g} takes {name} down to {field.min():g} in places. Lower it.")
        fields.append(field)
    return fields[0], fields[1]


def _noise(run: Run, count: int, name: str) -> np.ndarray:
    stream = run.random(f"landscape of {name}", seed=run.p.landscape_seed or None)
    state = stream.bit_generator.state
    noise = perlin_field(stream, run.world, run.p.grain, count)
    stream.bit_generator.state = state  # so that the name gives the same pattern again
    return noise


def protection(run: Run, richness: np.ndarray) -> np.ndarray:
    """Return the strictest rule in each cell. No-go areas get the layout's first cells, then no-take, then the cap."""
    p, count = run.p, len(richness)
    if p.no_go + p.no_take > 1 + 1e-12:
        raise InputError(f"no_go and no_take are shares of one area, and add up to {p.no_go + p.no_take:g}.")
    rank, levels = _ranks(run, richness), np.zeros(richness.shape)
    for level, share in zip((NO_GO, NO_TAKE, CAPPED), np.cumsum([p.no_go, p.no_take, p.cap_share]), strict=True):
        levels = np.maximum(levels, level * (rank < share))
    for name in ZONES.keys() & run.data.keys():
        levels = np.maximum(levels, ZONES[name] * (run.data[name].on(count) >= 0.5))
    (low, high), x = p.no_take_strip_x, run.world.centres(count)[0]
    if not low <= high <= p.side:
        raise InputError(f"no_take_strip_x must rise, and end by side = {p.side:g}, but it is {low:g} to {high:g}.")
    levels = np.maximum(levels, NO_TAKE * ((low <= x) & (x < high)))
    return np.where(levels == CAPPED, OPEN if p.cap == math.inf else NO_TAKE if p.cap == 0 else CAPPED, levels)


def _ranks(run: Run, richness: np.ndarray) -> np.ndarray:
    """Return for each cell the share of the area that is protected before it."""
    p, count = run.p, len(richness)
    if p.layout in ("richest", "poorest"):
        if not np.ptp(richness) > 1e-12 * richness.max():
            raise InputError(f"layout = {p.layout} needs cells that differ. Give an amplitude or a map.")
        order = np.argsort(richness if p.layout == "poorest" else -richness, axis=None, kind="stable")
        return (np.argsort(order).reshape(richness.shape) + 0.5) / richness.size
    if 2 * p.pieces > max(count, 2):
        raise InputError(f"pieces = {p.pieces} is too many for {count} cells along a side. Each needs two.")
    x, y = (at * p.pieces / p.side % 1 for at in run.world.centres(count))
    return np.broadcast_to(x, richness.shape) if p.layout == "strips" else np.maximum(x, y) ** 2
