"""What happens at a site that is picked. A unit of time has 1 + 2 nu picks for each site."""

from typing import Any

from ecotone.lanes import on_lanes

EMPTY, PREY, PREDATOR = range(3)
RATE = "1 + 2*nu"
IN_WORDS = (
    "Each prey, at rate beta1, picks a neighbouring site and gives birth there if it is empty.",
    "Each predator, at rate 1, eats a random neighbouring prey and moves there; "
    "with chance beta2 it leaves an offspring behind.",
    "A predator that finds no prey dies with chance delta.",
    "Each pair of sites that share an edge swaps its contents at rate nu.",
)


@on_lanes
def hunt(site: Any, p: Any, u: Any) -> None:
    found = 0
    for k in range(1, len(site)):
        found += site[k] == PREY
    if not found:
        site[0] = EMPTY if u[1] < p.delta else PREDATOR
        return
    skip, k = int(u[2] * found), 0
    while skip >= 0:
        k += 1
        skip -= site[k] == PREY
    site[k], site[0] = PREDATOR, PREDATOR if u[1] < p.beta2 else EMPTY


def update(site: Any, p: Any, u: Any) -> None:
    event = u[0] * (1 + 2 * p.nu)  # below 1 the occupant acts, and above it the site is stirred
    here = site[0]
    partner = (event >= 1) + (event >= 1 + p.nu)  # itself, +x or +y
    site[0], site[partner] = site[partner], here
    # A predator acts below 1, and a prey below beta1. One rare branch is faster than several even ones.
    if here + (event < 1) + (event < p.beta1) > 2:
        if here == PREDATOR:
            hunt(site, p, u)
        else:
            k = 1 + int(u[1] * p.neighbours)
            site[k] = PREY if site[k] == EMPTY else site[k]
