"""Draw webs, burn them in, and filter them as the source does."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from ecotone.analysis.options import worker_count
from ecotone.analysis.workers import mapped
from ecotone.base.errors import ComputationError, notify
from ecotone.catalogue.fished_web.studies.settings import BURN_IN
from ecotone.catalogue.study import Setup
from ecotone.webs.atn import WebModel, is_economic

_SEEDS_PER_ENSEMBLE = 1_000_000  # so that the ensembles of two seeds share no web


def burned_in(setup: Setup, seed: int) -> WebModel:
    """Load the user's model, without firms, after its burn-in."""
    ecology = {key: value for key, value in setup.values.items() if key != "firms" and not is_economic(key)}
    return cast(WebModel, replace(setup, values=ecology).model(seed=seed, burn_in=BURN_IN))


def fewest_kept(model: WebModel) -> int:
    """Scale the source's 22 species of 30 to the size of a web."""
    return -(-22 * len(model.web.species) // 30)


def is_kept(model: WebModel) -> bool:
    living = model.living
    return len(living.species) >= fewest_kept(model) and living.is_connected


def drawn(setup: Setup, count: int) -> Iterator[tuple[int, WebModel]]:
    """Yield the seeds and the burned-in models of an ensemble, in an order that does not depend on the workers."""
    first, workers = setup.seed * _SEEDS_PER_ENSEMBLE, int(worker_count(setup.workers))
    for start in range(first, first + count, 4 * workers):
        seeds = range(start, min(start + 4 * workers, first + count))
        done = dict(mapped(lambda seed, _: _attempt(setup, seed), seeds, workers))
        for number, seed in enumerate(seeds):
            if isinstance(found := done[number], WebModel):
                yield seed, found
            else:
                notify(f"The web of seed {seed} is left out. {found}")


def _attempt(setup: Setup, seed: int) -> WebModel | ComputationError:
    try:
        return burned_in(setup, seed)
    except ComputationError as error:
        return error
