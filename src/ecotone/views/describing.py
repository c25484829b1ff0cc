"""Tables that describe a model or a food web, for the terminal and for reports alike."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ecotone.base.text import counted, listing
from ecotone.model.base import Model
from ecotone.model.quantities import Parameter
from ecotone.views.numbers import shown

if TYPE_CHECKING:
    from ecotone.webs import Web

Rows = list[dict[str, Any]]


def value_text(value: Any) -> str:
    """Show one value, or the span of many."""
    if not isinstance(value, list):
        return shown(value)
    distinct = sorted(set(value))
    return (
        listing(map(shown, distinct)) if len(distinct) < 3 else f"{shown(distinct[0], 3)} to {shown(distinct[-1], 3)}"
    )


def _allowed(quantity: Parameter) -> str:
    if quantity.choices:
        return ", ".join(quantity.choices)
    return f"{shown(quantity.range[0])} to {shown(quantity.range[1])}" if quantity.range else ""


def _filled(rows: Iterable[Mapping[str, Any]]) -> Rows:
    """Drop the columns that are empty throughout."""
    rows = list(rows)
    return [{key: value for key, value in row.items() if any(each[key] for each in rows)} for row in rows]


def model_tables(model: Model) -> dict[str, Rows]:
    values, given = model.values, model.settings

    def name(quantity: Any) -> str:
        named = f"{quantity.name}[{quantity.axis.name}]" if quantity.axis else quantity.name
        return ", ".join([named, *getattr(quantity, "aliases", ())])

    def row(each: Parameter) -> dict[str, str]:
        computed = f" (by default {each.value})" if each.has_formula else ""
        level = getattr(each, "extinction", None)
        dies = "" if level is None else f"; extinct at {shown(level)}"
        return {
            "name": name(each),
            "value": value_text(values[each.name]),
            "unit": each.unit,
            "range": _allowed(each),
            "origin": "set" if each.name in given else each.origin,
            "meaning": (each.doc + computed + dies).strip("; "),
        }

    tables = {
        "Parameters": _filled(map(row, model.parameters.values())),
        "States and their starting values": _filled(map(row, model.states.values())),
        "Outputs": _filled(
            {"name": name(each), "unit": each.unit, "meaning": each.doc} for each in model.outputs.values()
        ),
    }
    return {caption: rows for caption, rows in tables.items() if rows}


def web_findings(web: "Web") -> list[str]:
    """Name the producers, by which a file that was read the wrong way round shows."""
    size = f"{counted(len(web.species), 'species', 'species')}, {counted(web.links, 'link')}."
    return [
        f"{web.title}: {size}" if web.title else size,
        f"Producers: {listing(web.producers, 30) or 'none'}.",
        *web.notes,
    ]


def structure_rows(measured: Mapping[str, Any]) -> Rows:
    from ecotone.webs.structure import PROPERTIES

    meanings = {"C": "connectance: links / species^2", **PROPERTIES}
    return [
        {
            "property": name,
            "value": "not computed" if measured[name] is None else shown(measured[name]),
            "meaning": meaning,
        }
        for name, meaning in meanings.items()
    ]
