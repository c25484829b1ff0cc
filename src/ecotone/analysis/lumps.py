"""The quantities that `coarsen` measures: single variables, elements, and sums of them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ecotone.analysis.footage import Piece, Recorded
from ecotone.analysis.options import listed
from ecotone.base.errors import InputError
from ecotone.base.text import listing, lookup, quoted, suggestion
from ecotone.model.parser import canonical


class Term(NamedTuple):
    """A recorded quantity, or one of its elements."""

    name: str
    element: int | None


class Subject(NamedTuple):
    label: str
    terms: tuple[Term, ...]
    unit: str
    part_of: str = ""

    def values(self, piece: Piece) -> np.ndarray:
        parts = [piece[name] if element is None else piece[name][:, element] for name, element in self.terms]
        return parts[0] if len(parts) == 1 else sum(parts[1:], parts[0].astype(float))


def listed_lumps(sums: Any) -> dict[str, list[str]] | None:
    """Return the lumps that were asked for, as plain data."""
    if sums is None:
        return None
    if not isinstance(sums, Mapping) or not all(isinstance(parts, str | Sequence) for parts in sums.values()):
        raise InputError("sums names each sum and lists its parts, as in {'X': ['x_1', 'x_2']}.")
    found = {str(name): listed(parts, commas=True) for name, parts in sums.items()}
    if empty := [quoted(name) for name, parts in found.items() if not parts]:
        raise InputError(f"sums lists no parts for {listing(empty)}.")
    return found


def chosen_subjects(
    known: Mapping[str, Recorded], outputs: Sequence[str] | None, lumps: Mapping[str, Sequence[str]] | None
) -> list[Subject]:
    """Return each lump and then its parts, and the outputs. With neither: the states, or what lies in space."""
    found: list[Subject] = []
    for label, keys in (lumps or {}).items():
        found += _lump(known, label, keys)
    found += [each for key in outputs or ([] if lumps else _usual(known)) for each in _single(known, key)]
    subjects: dict[str, Subject] = {}
    for each in found:
        first = subjects.setdefault(each.label, each._replace(part_of=""))
        if first.terms != each.terms:
            raise InputError(f"The sum {quoted(each.label)} has the name of another measured quantity. Rename it.")
        subjects[each.label] = first._replace(part_of=", ".join(filter(None, [first.part_of, each.part_of])))
    names = {term.name: known[term.name].spatial for each in found for term in each.terms}
    if len(set(names.values())) > 1:
        flat = listing(name for name, spatial in names.items() if not spatial)
        raise InputError(f"Quantities in space and others, here {flat}, cannot share windows. Coarsen them apart.")
    return list(subjects.values())


def _usual(known: Mapping[str, Recorded]) -> list[str]:
    names = [name for name, each in known.items() if each.spatial] or list(known)
    if not names:
        raise InputError("The result holds no states or outputs to measure.")
    return [name for name in names if known[name].state] or names


def _lump(known: Mapping[str, Recorded], label: str, keys: Sequence[str]) -> list[Subject]:
    parts = [each._replace(part_of=label) for key in keys for each in _single(known, key)]
    labels, units = [each.label for each in parts], {each.unit for each in parts}
    if len(set(labels)) < len(labels):
        raise InputError(f"The sum {quoted(label)} counts {max(labels, key=labels.count)} twice.")
    if len(units - {""}) > 1:
        raise InputError(f"The parts of the sum {quoted(label)} have different units: {listing(sorted(units - {''}))}.")
    return [Subject(label, tuple(each.terms[0] for each in parts), max(units)), *parts]


def _single(known: Mapping[str, Recorded], key: str) -> list[Subject]:
    """Find what 'N', 'B[cod]' or all of 'B' refers to."""
    name, bracket, rest = key.strip().partition("[")
    if (name := canonical(name.strip())) not in known:
        raise InputError(f"There is no state or output {quoted(name)}. {suggestion(name, known)}")
    labels, unit = known[name].labels, known[name].unit
    if not labels:
        if bracket:
            raise InputError(f"{name} has no elements, so {quoted(key)} does not exist. A window picks a place.")
        return [Subject(name, (Term(name, None),), unit)]
    places = [labels.index(lookup(rest.removesuffix("]"), labels, f"element of {name}"))] if bracket else None
    return [Subject(f"{name}[{labels[k]}]", (Term(name, k),), unit) for k in places or range(len(labels))]
