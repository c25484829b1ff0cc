"""Remove each species of a web in turn, and follow the others."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecotone.base.errors import InputError
from ecotone.base.progress import Progress
from ecotone.base.text import listing
from ecotone.model.base import Model
from ecotone.webs.atn import species_names, web_model
from ecotone.webs.outcomes import Outcomes, damage, named, outcomes
from ecotone.webs.web import Web


def species_removal(
    model: Model,
    species: str | Sequence[str] | None = None,
    *,
    until: float | None = None,
    tail: float | None = None,
    rtol: float | None = None,
    workers: Any = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """Set each species to zero in turn, run the web, and compare with the run in which none is removed.

    Options that are not listed here are those of `sweep`.

    Args:
        model: A `fished-web` model, usually loaded with `burn_in=2000`. Its harvest and firms go on.
        species: Those to remove. By default every one that is alive at the start.

    Returns:
        A row for each removed `species`, with its `trophic_level` and starting `biomass`, and:
        `secondary`, the species that die out and would not have; `cut_from_food`, the consumers that lose
        every chain from a producer at once, which is all that the links alone predict; `starving`, the
        survivors without such a chain at the end; `parts`, the number of separate webs at the end, and
        `cut_off`, the species newly outside the largest; `biomass_change`, the relative change in the
        others' total; and `failed`, the reason if the run failed.
    """
    model = web_model(model, "species_removal")
    web, start = model.web, model.batch().values["B"][0]
    names = model.living.species if species is None else species_names(web, species)
    removed = [web.index(name) for name in dict.fromkeys(names)]
    if absent := [web.species[i] for i in removed if not start[i]]:
        raise InputError(f"Extinct from the start, and so not there to remove: {listing(absent)}.")
    if not removed:
        raise InputError("There is no living species to remove.")
    starts = np.tile(start, (len(removed) + 1, 1))
    starts[np.arange(1, len(starts)), removed] = 0
    found = outcomes(model, {"B": starts}, until=until, tail=tail, rtol=rtol, workers=workers, progress=progress)
    found.require_control()
    levels = dict(zip(model.living.species, model.living.trophic_levels(), strict=True))
    return pd.DataFrame(
        {
            "species": web.species[i],
            "trophic_level": levels[web.species[i]],
            "biomass": start[i],
            "cut_from_food": damage(web, starts[run] == 0, start == 0)["starving"],
            **_effects(web, found, run, i),
        }
        for run, i in enumerate(removed, start=1)
    )


def _effects(web: Web, found: Outcomes, run: int, removed: int) -> dict[str, Any]:
    others = np.arange(len(web.species)) != removed
    before, after = found.mean[0, others].sum(), found.mean[run, others].sum()
    unknown = {"starving": (), "parts": np.nan, "cut_off": ()}
    return {
        "secondary": named(web, found.extinct[run] & ~found.extinct[0] & others),
        **(damage(web, found.extinct[run], found.extinct[0]) if found.ok[run] else unknown),
        "biomass_change": after / before - 1 if before else np.nan,
        "failed": found.reasons[run],
    }
