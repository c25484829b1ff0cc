"""Trait-based dynamics of a benthic community: fitted to the user's survey, or else illustrative."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ecotone.base.errors import InputError
from ecotone.catalogue.benthos.model import TraitModel
from ecotone.catalogue.benthos.survey import EFFECT, OPTIONS, PLANTED, SD, survey_of
from ecotone.model.base import About
from ecotone.timeseries.traits import interactions

_DOC = (
    "The log biomasses x of trait modalities, relative to their means, act on each other from year to year through B, "
    "and feel the temperature through C."
)
_SIMULATED = "Without samples the community is simulated, with trait A as its driver. All values are illustrative."
_FITTED = (
    "These results are from your files, and are not those of the source, which is a work plan without data or results. "
    "A projection has no demonstrated skill unless the study prediction finds some."
)


def build(fitted: Mapping[str, Any] | None = None, **values: Any) -> TraitModel:
    """`fitted` is what a recipe stores in place of the survey's files."""
    options = {name: values.pop(name) for name in OPTIONS if name in values}
    fitted = dict(fitted or _fit(options))
    about = About(
        "benthos",
        "Trait-based benthic community dynamics",
        _DOC,
        "Shojaei (2015), Trait-based community dynamics of a North-Sea ecosystem, IIASA YSSP proposal",
        "yr",
        until=60.0,
        tail=20.0,
        notes=(_FITTED if fitted.get("origin") == "estimated" else _SIMULATED,),
    )
    try:
        model = TraitModel(about, **fitted)
    except (TypeError, ValueError, IndexError):
        raise InputError("The recipe of this benthos model is damaged.") from None
    return model.replace(values).with_origin(options={"fitted": fitted})


def _fit(options: Mapping[str, Any]) -> dict[str, Any]:
    survey = survey_of(options)
    data = survey.community
    if survey.series is None:
        B, C, Q = PLANTED, np.full((len(PLANTED), 1), EFFECT), np.full(len(PLANTED), SD**2)
        B = B * {"unconstrained": 1, "diagonal": np.eye(len(B)), "zero": 0}[survey.pattern]
    else:
        fit = interactions(data, B=survey.pattern)
        B, C, Q = fit.B.to_numpy(), fit.C.to_numpy(), fit.noise.diagonal()
    return {
        **{name: list(getattr(data, name)) for name in ("states", "traits", "covariates")},
        "warmed": data.warmed,
        **{
            name: each.tolist()
            for name, each in {"B": B, "C": C, "Q": Q, "baseline": data.baseline.mean(axis=0)}.items()
        },
        "origin": "illustrative" if survey.series is None else "estimated",
    }
