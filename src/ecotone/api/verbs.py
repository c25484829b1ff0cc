"""The public verbs take a fit or an optimum wherever they take a model, and a bare name in `vary`."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any


def _as_model(given: Any) -> Any:
    attributes = getattr(given, "attrs", {})
    if "found" in attributes or attributes.get("ecotone_kind") == "statespace":
        from ecotone.api.restoring import model_of

        return model_of(given)
    return given


def taking_results(verb: Callable[..., Any]) -> Callable[..., Any]:
    # Sensitivity has more to fall back on than a declared range.
    ranged = list(signature(verb).parameters)[:2] == ["model", "vary"] and verb.__name__ != "sensitivity"

    @wraps(verb)
    def public(*arguments: Any, **options: Any) -> Any:
        if "model" in options:
            options["model"] = _as_model(options["model"])
        given = [*map(_as_model, arguments[:1]), *arguments[1:]]
        model: Any = given[0] if given else options.get("model")
        if ranged and hasattr(model, "address"):
            from ecotone.analysis.values import with_ranges

            given[1:2] = [with_ranges(model, vary) for vary in given[1:2]]
            if "vary" in options:
                options["vary"] = with_ranges(model, options["vary"])
        return verb(*given, **options)

    public.__module__ = "ecotone"  # where pickle finds it
    return public
