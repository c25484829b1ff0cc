"""Strains of malaria that differ in their incubation: an equation model that is written out for each variant."""

from typing import Any

from ecotone.catalogue.malaria import coinfection, equations
from ecotone.catalogue.malaria.variants import variant_of
from ecotone.engines.equations import declared_model
from ecotone.model.base import Model
from ecotone.model.entries import Source


def build(**values: Any) -> Model:
    variant, settings = variant_of(values)
    document = (coinfection if variant.coinfection else equations).document(variant)
    return declared_model(document, Source("malaria"), "malaria").replace(settings)
