"""Strains of malaria that differ in their incubation: an equation model that is written out for each variant."""

from typing import Any

from ecotone.base.errors import InputError
from ecotone.catalogue.malaria import coinfection, equations
from ecotone.catalogue.malaria.variants import DATA, variant_of
from ecotone.engines.equations import declared_model
from ecotone.model.base import Model
from ecotone.model.entries import Source


def build(**values: Any) -> Model:
    variant, settings = variant_of(values)
    document = (coinfection if variant.coinfection else equations).document(variant)
    model = declared_model(document, Source("malaria"), "malaria")
    if variant.coinfection:
        model = model._with(refuses={"evolve": "under coinfection its strains are fixed. Sweep their traits instead"})
    return _with_data(model, *map(values.get, DATA)).replace(settings)


def _with_data(model: Model, mosquitoes: Any, onsets: Any, columns: Any, where: Any) -> Model:
    if mosquitoes is None and onsets is None:
        if columns or where:
            raise InputError("columns and where say how to read mosquitoes or onsets, so they need such a file.")
        return model
    from ecotone.catalogue.malaria import surveillance

    read: dict[str, Any] = {} if onsets is None else {"onsets": surveillance.monthly_cases(onsets, columns, where)}
    if mosquitoes is not None:
        if "b" not in model.parameters:
            raise InputError("Only form=full has mosquitoes, so the simple form takes no counts of them.")
        read["mosquitoes"] = surveillance.weekly_mosquitoes(mosquitoes, columns, where)
        fitted = surveillance.fit_season(read["mosquitoes"]).estimate
        model = model.replace({name: fitted.sel(parameter=name).item() for name in ("b", "c")})
    return model.with_origin(options=read | {"columns": None, "where": None})
