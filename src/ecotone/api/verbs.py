"""The public verbs take a fit or an optimum wherever they take a model."""

from collections.abc import Callable
from functools import wraps
from typing import Any


def _as_model(given: Any) -> Any:
    attributes = getattr(given, "attrs", {})
    if "found" in attributes or attributes.get("ecotone_kind") == "statespace":
        from ecotone.api.restoring import model_of

        return model_of(given)
    return given


def taking_results(verb: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(verb)
    def public(*arguments: Any, **options: Any) -> Any:
        if "model" in options:
            options["model"] = _as_model(options["model"])
        return verb(*map(_as_model, arguments[:1]), *arguments[1:], **options)

    public.__module__ = "ecotone"  # where pickle finds it
    return public
