"""Wording of messages, and keeping users' text inert."""

import difflib
import re
from collections.abc import Collection, Iterable

from ecotone.base.errors import InputError

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    """Replace the control characters that could steer a terminal or break a line."""
    return _CONTROL.sub(" ", str(text))


def quoted(text: object, longest: int = 60) -> str:
    """Quote a user's text for a message, shortened if it is long."""
    plain = printable(text)
    return f"'{plain}'" if len(plain) <= longest else f"'{plain[:longest]}...'"


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join names with commas, and count those past `most`."""
    items = [printable(name) for name in names]
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    if not names:
        return "There are none."
    folded = {candidate.casefold(): candidate for candidate in names}
    near = difflib.get_close_matches(name.casefold()[:200], folded, n=1, cutoff=0.6)
    if near:
        return f"Did you mean {quoted(folded[near[0]])}?"
    return f"Choose from: {listing(names, most=30)}."


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return '1 run' or '2,000 runs'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def lookup(name: str, known: Collection[str], what: str) -> str:
    """Find a label as given or, if only one fits, in another letter case. `what` names its kind."""
    if name in known:
        return name
    fits = [label for label in known if label.casefold() == name.strip().casefold()]
    if len(fits) != 1:
        raise InputError(f"There is no {what} {quoted(name)}. {suggestion(name, known)}")
    return fits[0]


def split_names(text: str) -> list[str]:
    """Split at the commas that are not inside brackets, as those of 'B[cod, adult]' and 'max(a, b)' are."""
    return [name for part in re.split(r",(?![^\[(]*[\])])", text) if (name := part.strip())]


def flag(keyword: str) -> str:
    """Return the command line's spelling of an option."""
    return f"--{keyword.replace('_', '-')}"
