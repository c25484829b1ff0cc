"""Counting food chains without listing them.

A chain is a path from a producer to any consumer that visits no species twice. A set of chains is kept
as three exact integers: their number, the sum of their lengths and the sum of the squared lengths.
A chain that leaves a loop never returns to it, so only inside a loop does its history matter. There,
chains are merged when they end at the same species and can still reach the same others.
"""

from collections import defaultdict
from collections.abc import Iterable

from ecotone.webs import graph
from ecotone.webs.web import Web

Moments = tuple[int, int, int]

# Steps, not seconds, so that the answer does not depend on the machine. They take a second or so.
BUDGET = 3_000_000

_NONE: Moments = (0, 0, 0)


def chain_moments(web: Web, budget: int = BUDGET) -> Moments | None:
    """Return the count, summed length and summed squared length of the chains, or None past the budget."""
    ending = [(1, 0, 0) if basal else _NONE for basal in web.basal]
    for group in graph.strong_components(web.predators_of):
        if web.basal[group[0]]:
            continue
        # The group's own members still hold no chains, so these are the chains that enter it.
        arriving = [_extended(_total(ending[prey] for prey in web.prey_of[i])) for i in group]
        if len(group) > 1:
            budget = _spread_through_loop(arriving, _predator_masks(web, group), budget)
            if budget < 0:
                return None
        for i, moments in zip(group, arriving, strict=True):
            ending[i] = moments
    return _total(moments for moments, basal in zip(ending, web.basal, strict=True) if not basal)


def _total(sets: Iterable[Moments]) -> Moments:
    count, length, square = map(sum, zip(_NONE, *sets, strict=True))
    return count, length, square


def _sum(a: Moments, b: Moments) -> Moments:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def _extended(chains: Moments) -> Moments:
    """Add one link to every chain."""
    count, length, square = chains
    return count, length + count, square + 2 * length + count


def _predator_masks(web: Web, group: list[int]) -> list[int]:
    """For each member of a loop, the members that eat it, as bits."""
    bit = {species: 1 << place for place, species in enumerate(group)}
    return [sum(bit.get(j, 0) for j in web.predators_of[i] if j != i) for i in group]


def _spread_through_loop(ending: list[Moments], masks: list[int], budget: int) -> int:
    """Add to `ending` the chains that go on inside the loop. Return what is left of the budget."""
    size = len(masks)
    cost = 1 + size // 256  # wide masks are slower
    waiting: dict[int, dict[tuple[int, int], Moments]] = defaultdict(dict)

    def arrive(member: int, unvisited: int, chains: Moments) -> int:
        ahead = _reachable(masks, member, unvisited)
        count = ahead.bit_count()
        states = waiting[count]
        states[member, ahead] = _sum(states.get((member, ahead), _NONE), chains)
        return cost * (count + 5)

    for member, chains in enumerate(ending):
        if chains[0] and budget >= 0:
            budget -= arrive(member, (1 << size) - 1 - (1 << member), chains)
    # Each link shrinks the set ahead, so a state is complete when its turn comes.
    for count in range(size - 1, 0, -1):
        for (member, ahead), chains in waiting.pop(count, {}).items():
            longer = _extended(chains)
            choices = masks[member] & ahead
            while choices:
                predator = choices.bit_length() - 1
                choices ^= 1 << predator
                ending[predator] = _sum(ending[predator], longer)
                budget -= arrive(predator, ahead ^ (1 << predator), longer)
                if budget < 0:
                    return budget
    return budget


def _reachable(masks: list[int], start: int, allowed: int) -> int:
    """Return the members that paths from `start` can reach within `allowed`, as bits."""
    frontier = masks[start] & allowed
    unseen = allowed ^ frontier
    while frontier and unseen:
        member = frontier.bit_length() - 1
        fresh = masks[member] & unseen
        unseen ^= fresh
        frontier ^= (1 << member) | fresh
    return allowed ^ unseen
