"""Rank fits of either kind."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ecotone.analysis import compare as ranking
from ecotone.api.storing import open_result
from ecotone.base.errors import InputError
from ecotone.base.text import quoted
from ecotone.io.results import kind_of


def compare(fits: Mapping[str, Any] | Sequence[Any], *, criterion: str = "AICc") -> pd.DataFrame:
    """Rank results of `fit`, or of `statespace`, or their files. They must have the same data.

    The best is first, with each one's difference from it and Akaike's weight. `criterion` is AICc, AIC, BIC or, for
    state-space fits with a bootstrap, AICb.
    """
    if not isinstance(fits, Mapping | list | tuple) or not fits:
        raise InputError("compare needs fits, as a list or as {name: fit}.")
    given = fits.items() if isinstance(fits, Mapping) else ((str(k), each) for k, each in enumerate(fits, 1))
    named = {name: open_result(each) if isinstance(each, str | os.PathLike) else each for name, each in given}
    kind = "statespace" if kind_of(next(iter(named.values()))) == "statespace" else "fit"
    for name in (name for name, each in named.items() if kind_of(each) != kind):
        raise InputError(f"{quoted(name)} is not the result of {kind}.")
    if kind == "fit":
        return ranking.ranked(ranking.scores(named), criterion)
    from ecotone.timeseries.ranking import scores

    return ranking.ranked(scores(named), criterion)
