"""Evolution at the model's own values: its singular strategies, the picture of invasion, and the tree."""

from dataclasses import replace
from typing import Any

import numpy as np

from ecotone.analysis.evolution.classes import Strategy, best_mutants, classify
from ecotone.analysis.evolution.labelling import Sheet
from ecotone.analysis.evolution.landscape import Community, Shape
from ecotone.analysis.evolution.singular import Found, find
from ecotone.analysis.evolution.trees import Grower
from ecotone.analysis.labelling import attributes
from ecotone.base.errors import ComputationError, InputError
from ecotone.base.text import listing

_FIXED = np.empty((1, 0))
_AT_ONCE = 20_000  # communities
_ENDS = {
    "not_viable": "The residents cannot persist with the model's own traits, so no evolution starts there.",
    "unstable": "The start lies exactly on a point that evolution leaves, and so it stays. Move it a little.",
    "unsettled": "Evolution had not come to rest when it was left. It may cycle; give until to follow it further.",
    "branching_cycle": "Evolution goes round: it branches, loses a branch, and comes back to the same branching point.",
    "stalled": "Evolution could not be followed further. Fitness may have a kink or a jump there.",
    "trapped": "Evolution ends where selection reverses abruptly, as when the residents switch their attractor.",
    "extinct": "Evolution drives the residents to extinction.",
    "no_coexistence": "Selection is disruptive where evolution ends, but the two sides cannot coexist.",
}


def worded(shape: Shape, point: np.ndarray) -> str:
    return listing(f"{name} = {value:.6g}" for name, value in zip(shape.names, point, strict=True))


def outlook(sheet: Sheet, until: float | None, types: int, resolution: int | None) -> tuple[list[str], dict[str, Any]]:
    """Fill the sheet. Return the notes, and more attributes for the result."""
    landscape = sheet.landscape
    start = landscape.origin
    shape = start.shape
    if any(start.around(kind, np.zeros((1, len(own))))[0] > 1e30 for kind, own in enumerate(shape.columns)):
        raise InputError(
            f"{landscape.model.about.name}: a type grows even where it is absent, as by immigration, so a rare one "
            "has no growth rate. Make each of its gains vanish with its own states."
        )
    found = find(shape, _FIXED)
    if not found.viable[0]:
        failure = f"{landscape.model.about.name}: within the bounds no resident can persist and stay finite."
        raise ComputationError(" ".join([failure, *shape.problem.notes]))
    grower = Grower(landscape, until, types) if types else None
    if grower and grower.grow().end != "not_viable" and shape.n > 1 and grower.first_rest is not None:
        found = _with(found, grower.first_rest, shape)
    strategies, rows = classify(shape, found, _FIXED), [sheet.dimension("singular", [])]
    sheet.coordinates[rows[0]] = (rows[0], np.arange(len(strategies)), attributes("singular"))
    sheet.add_strategies(rows, strategies)
    community = shape.settle(np.array([each.point for each in strategies]), _FIXED) if strategies else None
    sheet.add_residents(rows, community)
    level = _level(shape, found)
    mutants, fitness = best_mutants(community) if community else (np.empty((0, shape.n)), np.empty(0))
    sheet.add("invadable", rows, fitness > level, "whether some mutant within the bounds, however far, can invade")
    sheet.add("best_mutant", [*rows, sheet.traits], mutants, "the fittest mutant within the bounds")
    sheet.add("best_fitness", rows, fitness, "its fitness", f"1/{shape.problem.unit}")
    lines = [np.full((2, shape.n), np.nan) if each.extent is None else each.extent for each in strategies]
    sheet.add(
        "line", [*rows, sheet.own("line_end"), sheet.traits], np.reshape(lines, (-1, 2, shape.n)), "ends of a line"
    )
    _add_picture(sheet, shape, resolution)
    notes, more = _add_tree(sheet, grower, level)
    return [*_cautions(shape, found, strategies, community, level), *notes], more


def _with(found: Found, point: np.ndarray, shape: Shape) -> Found:
    """Add a place where evolution came to rest, if the search missed it, as it does at kinks."""
    if np.any(np.abs((found.points - point) / shape.span).max(axis=1) < 0.01):
        return found
    return replace(found, points=np.vstack([found.points, point]), rows=np.append(found.rows, 0))


def _level(shape: Shape, found: Found) -> float:
    """Return the least fitness that counts as above zero."""
    return float((1e-5 if shape.problem.costly else 1e-8) * found.strength[0] + 100 * shape.problem.precision)


def _cautions(
    shape: Shape, found: Found, strategies: list[Strategy], community: Community | None, level: float
) -> list[str]:
    notes = [
        f"Selection drives the residents to extinction near {worded(shape, np.array([x]))}." for _, x in found.cliffs
    ]
    if np.any(shape.start != shape.landscape.start):
        notes.append(
            f"The model's own traits lie outside the bounds, so evolution starts at {worded(shape, shape.start)}."
        )
    if any(each is not None and _is_not_neutral(each, level) for each in (shape.landscape.origin, community)):
        notes.append(
            "A mutant that is like the residents does not have fitness zero, so these results may mean nothing. "
            "Does a type's equation use its own density where it should use the sum over the types?"
        )
    if community is None:
        return notes
    for strategy, attractor, rival in zip(
        strategies, community.residents.attractor, community.residents.rivals(), strict=True
    ):
        where = f"At {worded(shape, strategy.point)}"
        notes += [
            f"{where} the residents have another attractor too. This is for the one that their start leads to."
        ] * bool(rival)
        notes += [f"{where} the residents' equilibrium is unstable, but fitness was taken on it."] * (
            attractor == "unstable equilibrium"
        )
        notes += [f"{where} the residents do not settle, so fitness is a mean over their fluctuations."] * (
            attractor == "fluctuating"
        )
        notes += [
            f"{where} fitness has a kink, so it has no Hessian, and nearby mutants were tried on each side."
        ] * bool(strategy.kink and not shape.landscape.ridged)
    return notes


def _is_not_neutral(community: Community, level: float) -> bool:
    """Tell whether a mutant that is like residents at rest grows or declines among them."""
    shapes = [(len(community.points), len(each)) for each in community.shape.columns]
    own = [community.around(kind, np.zeros(each)) for kind, each in enumerate(shapes)]
    resting = np.isin(community.residents.attractor, ["equilibrium", "seasonal orbit"])
    return bool(np.any(np.abs(own)[:, resting] > 1e3 * level))


def usual_resolution(shape: Shape) -> int:
    """With seasons a fitness takes a run for each of the mutant's states, so more of those get fewer points."""
    if shape.n > 1:
        return (21, 9, 7)[shape.problem.costly]
    states = len(shape.landscape.guilds[shape.owners[shape.types[0]]].states)
    return (200, max(24, 480 // max(states, 4)), 24)[shape.problem.costly]


def _add_picture(sheet: Sheet, shape: Shape, resolution: int | None) -> None:
    """Add the pairwise invasibility of one trait, or the selection gradients over two."""
    if shape.n > 2 or resolution == 0:
        return
    count = resolution or usual_resolution(shape)
    ticks = np.linspace(shape.low, shape.high, count).T
    labels = [sheet.model.parameters[name] for name in shape.names * (3 - shape.n)]
    names = ("resident", "mutant") if shape.n == 1 else ("across", "up")
    dims = [
        sheet.dimension(name, values, trait.doc, trait.unit)
        for name, values, trait in zip(names, [*ticks] * 2, labels, strict=False)
    ]
    if shape.n == 1:
        kind, mutants = int(shape.types[0]), np.broadcast_to(ticks[0][:, None], (count, count, 1))
        fitness = shape.settle(ticks.T, _FIXED).fitness(kind, np.arange(count)[:, None], mutants)
        sheet.add(
            "fitness",
            dims,
            fitness,
            "invasion fitness; NaN where the resident cannot persist",
            f"1/{shape.problem.unit}",
        )
        sheet.add(
            "coexistence",
            dims,
            (fitness > 0) & (fitness.T > 0) & ~np.eye(count, dtype=bool),
            "whether each of the two invades the other",
        )
        return
    points = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, 2)
    parts = [_field(shape.settle(part, _FIXED)) for part in np.array_split(points, -(-len(points) // _AT_ONCE))]
    gradients, rates = np.concatenate(parts, axis=1).reshape(2, count, count, 2)
    sheet.add("gradient", [*dims, sheet.traits], gradients, "selection gradient")
    sheet.add("velocity", [*dims, sheet.traits], rates, "rate of evolution by the canonical equation")


def _field(community: Community) -> np.ndarray:
    """Return the selection gradients, and the rates of the canonical equation."""
    gradients = community.gradients()
    return np.array([gradients, (community.mobility() @ gradients[:, :, None])[:, :, 0]])


def _add_tree(sheet: Sheet, grower: Grower | None, level: float) -> tuple[list[str], dict[str, Any]]:
    if not grower:
        return [], {"ending": ""}
    sheet.add_tree(tree := grower.tree)
    notes, more = [_ENDS[tree.end]] if tree.end in _ENDS else [], {"ending": tree.end}
    if grower.final and grower.final.viable[0]:
        mutants, fitness = best_mutants(grower.final)
        sheet.add("final_best_mutant", [sheet.traits], mutants[0], "the fittest mutant where evolution ends")
        more |= {"final_best_fitness": float(fitness[0]), "final_invadable": int(fitness[0] > 10 * level)}  # type: ignore[dict-item]
    return notes, more
