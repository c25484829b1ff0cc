"""Reading dates in the spellings that people and spreadsheets use."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ecotone.base.errors import InputError, notify
from ecotone.base.text import lookup, quoted
from ecotone.io import cells

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = (  # English, German, French, Spanish, Italian, Dutch and Portuguese, without accents
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b[.,]?\s*")
_CLOCK = re.compile(
    r"(?:(?<=\d)t|,?\s+(?:at\s+)?)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:([+-])(\d\d?)(?::?(\d\d))?)?(?=$|\s\d{4}$)"
)
_SPLIT_YEAR = re.compile(r"([12]\d{3})\s?[-/\u2013]\s?(\d\d|\d{4})")
_NAME_AND_NUMBER = re.compile(r"(\d\d?)\W*[a-z]+\.?|[a-z]+\.?(\W*)(\d\d?)")
_EXCEL_DAY_ZERO = datetime.datetime(1899, 12, 30)
Where = Callable[[int], str]


class Dates(NamedTuple):
    moments: np.ndarray  # datetime64[s], NaT where a cell is empty
    period: str  # what a cell names: "day" (or a moment), "week", "month", "quarter" or "year"


class _Parts(NamedTuple):
    fields: tuple[str, ...]  # digits, in the order of the text
    orders: tuple[str, ...]  # the orders that they could be in
    period: str = "day"
    seconds: float = 0.0
    offset: int | None = None  # of its time zone, in seconds


def month_number(name: str) -> int | None:
    """Return the number of a month from its name, or from at least three letters of it."""
    word = _plain(name).rstrip(".")
    fits = [n for n, names in enumerate(_MONTHS, 1) if any(each.startswith(word) for each in names.split())]
    return fits[0] if len(word) >= 3 and len(fits) == 1 else None


def _plain(text: str) -> str:
    folded = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in folded if not unicodedata.combining(letter))


def is_date(cell: str) -> bool:
    parts = _parts(cell)
    return parts is not None and any(_moment(parts, order, 2000) for order in parts.orders)


def _parts(cell: str) -> _Parts | None:
    text, seconds, offset = _WEEKDAY.sub("", _plain(cell[:80])), 0.0, None
    if clock := _CLOCK.search(text):
        hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
        if hour > (12 if clock[4] else 24) or minute > 59 or second >= 61:
            return None
        hour = hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour
        if clock[5] or re.search("z|utc|gmt", clock[0]):
            offset = (-60 if clock[5] == "-" else 60) * (60 * int(clock[6] or 0) + int(clock[7] or 0))
        text, seconds = text[: clock.start()] + text[clock.end() :], 3600 * hour + 60 * minute + second
    found = _special(text) or _general(text)
    return found and found._replace(seconds=seconds, offset=offset)


def _special(text: str) -> _Parts | None:
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        return _Parts(match.groups(), ("ymd",))
    if match := re.fullmatch(r"(\d{4})m?(\d\d)", text):
        return _Parts((*match.groups(), "1"), ("ymd",), "month")
    if match := re.fullmatch(r"(?P<a>\d{4})\W?q(?P<b>[1-4])|q(?P<c>[1-4])\W?(?P<d>\d{4})", text):
        return _Parts((match["a"] or match["d"], str(3 * int(match["b"] or match["c"]) - 2), "1"), ("ymd",), "quarter")
    if match := re.fullmatch(r"(\d{4})\W?w(\d\d?)(?:-([1-7]))?", text):
        try:
            day = datetime.date.fromisocalendar(int(match[1]), int(match[2]), int(match[3] or 1))
        except ValueError:
            return None
        return _Parts(tuple(day.isoformat().split("-")), ("ymd",), "day" if match[3] else "week")
    return None


def _general(text: str) -> _Parts | None:
    bare = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b", " ", text)
    words = re.findall(r"\d+|[a-z]+", bare, re.ASCII)
    named = [place for place, word in enumerate(words) if word.isalpha()]
    if (
        len(words) not in (2, 3)
        or len(named) > 1
        or any(word.isdigit() and len(word) not in (1, 2, 4) for word in words)
    ):
        return None
    if named:
        words[named[0]] = str(month_number(words[named[0]]) or 0)
    if len(words) == 2:
        year = 1 - named[0] if named else int(len(words[1]) == 4)
        if len(words[year]) != 4 and not named:
            return None
        return _Parts((words[year], words[1 - year], "1"), ("ymd",), "month")
    if len(words[0]) == 4:
        orders: tuple[str, ...] = ("ymd",)
    elif named:
        orders = ("mdy",) if named[0] == 0 else ("dmy",)
    else:
        orders = ("dmy", "mdy") if len(words[2]) == 4 or "/" in text or "." in text else ORDERS
    return _Parts(tuple(words), orders)


def _moment(parts: _Parts, order: str, century: int) -> datetime.datetime | None:
    field = dict(zip(order if len(parts.orders) > 1 else parts.orders[0], parts.fields, strict=True))
    year = int(field["y"])
    if len(field["y"]) <= 2:  # the one of that ending among the hundred years from `century`
        year = century + (year - century) % 100
    try:
        return datetime.datetime(year, int(field["m"]), int(field["d"])) + datetime.timedelta(seconds=parts.seconds)
    except (ValueError, OverflowError):
        return None


def read_dates(texts: Sequence[str], where: Where, order: str | None = None) -> Dates:
    """Read a column of dates. The whole column settles the order of day and month, unless `order` names it."""
    rows = {cell: row for row, cell in reversed(list(enumerate(texts))) if not cells.is_missing(cell)}
    rows = dict(sorted(rows.items(), key=lambda item: item[1]))
    if rows and all(re.fullmatch(r"\d{4,5}([.,]\d+)?|\d{9,10}", cell) for cell in rows):
        return _counted(texts, rows, where)
    if are_split_years(rows):
        first = next(iter(rows))
        notify(f"{where(rows[first])}: seasons such as {first} count as the year in which they begin.")
        return Dates(_array(texts, {cell: datetime.datetime(int(cell[:4]), 1, 1) for cell in rows}), "year")
    _refuse_yearless(rows, where)
    parts = {}
    for cell, row in rows.items():
        if (found := _parts(cell)) is None:
            cause = cells.describe_error(cell) if cells.is_error(cell) else f"{quoted(cell)} is not a date."
            raise InputError(f"{where(row)}: {cause} Write dates as in 2024-03-31.")
        parts[cell] = found
    moments = _resolved(
        _in_one_zone(parts), lambda cell: where(rows[cell]), order and lookup(order, ORDERS, "order of dates")
    )
    periods = {each.period for each in parts.values()}
    return Dates(_array(texts, moments), periods.pop() if len(periods) == 1 else "day")


def are_split_years(texts: Iterable[str]) -> bool:
    """Tell whether some cells are seasons that span the new year, as in 2001/02 and 2002/03."""
    found = [_SPLIT_YEAR.fullmatch(cell) for cell in set(texts)]
    return len(found) > 1 and all(each and str(int(each[1]) + 1).endswith(each[2]) for each in found)


def _refuse_yearless(rows: dict[str, int], where: Where) -> None:
    """Refuse days without a year, such as 15-Mar, which would pass for months like Mar-15."""
    short = {cell: match for cell in rows if (match := _NAME_AND_NUMBER.fullmatch(_plain(cell)))}
    if any(int(match[1] or match[3]) not in range(1, 32) for match in short.values()):
        return
    for cell, match in short.items():
        if is_date(cell) and (match[1] or len(match[3]) == 1 or match[2] not in ("-", "/", "'", " '")):
            raise InputError(
                f"{where(rows[cell])}: {quoted(cell)} has either no year or no day. Write dates as in 2024-03-31, "
                "and months as in 2024-03."
            )


def _in_one_zone(parts: dict[str, _Parts]) -> dict[str, _Parts]:
    """Put times that name their zone on the clock of the first, so that summer time makes no jump."""
    first = next((each.offset for each in parts.values() if each.offset is not None), 0)
    return {
        cell: each if each.offset is None else each._replace(seconds=each.seconds + first - each.offset)
        for cell, each in parts.items()
    }


def _array(texts: Sequence[str], moments: dict) -> np.ndarray:
    return np.array([moments.get(cell) for cell in texts], dtype="datetime64[s]")


def _counted(texts: Sequence[str], rows: dict[str, int], where: Where) -> Dates:
    """Read plain numbers: years, or the days that a spreadsheet counts, or seconds since 1970."""
    numbers = {cell: float(cell.replace(",", ".")) for cell in rows}
    first = next(iter(numbers))
    if max(numbers.values()) < 3000:
        if any(number % 1 or number < 1 for number in numbers.values()):
            raise InputError(f"{where(rows[first])}: these are numbers, not dates. Name the column time or year.")
        return Dates(_array(texts, {cell: datetime.datetime(int(n), 1, 1) for cell, n in numbers.items()}), "year")
    unix = min(numbers.values()) > 1e8
    if not unix and max(numbers.values()) > 1e5:
        raise InputError(f"{where(rows[first])}: the column mixes days and seconds. Write dates as in 2024-03-31.")
    zero, length = (datetime.datetime(1970, 1, 1), 1) if unix else (_EXCEL_DAY_ZERO, 86400)
    moments = {cell: zero + datetime.timedelta(seconds=round(n * length)) for cell, n in numbers.items()}
    kind = "seconds since 1970" if unix else "a spreadsheet's day number"
    notify(f"{where(rows[first])}: {first} was read as {kind}, {moments[first].date()}.")
    return Dates(_array(texts, moments), "day")


def _resolved(parts: dict[str, _Parts], where: Callable[[str], str], order: str | None) -> dict:
    open_cells = [cell for cell, each in parts.items() if len(each.orders) > 1]
    orders = [order] if order else [each for each in ORDERS if all(each in parts[cell].orders for cell in open_cells)]
    readings = {each: _read_as(parts, each) for each in (orders if open_cells else orders[:1])}
    sound = {each: moments for each, moments in readings.items() if all(moments.values())}
    if not sound:
        best = max(readings, key=lambda each: sum(map(bool, readings[each].values())))
        cell = next(cell for cell, moment in readings[best].items() if not moment)
        how = f" in the order {best}, which {'was named' if order else 'most of the column has'}" * (cell in open_cells)
        raise InputError(f"{where(cell)}: {quoted(cell)} is not a date{how}.")
    if "dmy" in sound and all("." in cell for cell in open_cells):  # nobody puts the month first with points
        sound = {"dmy": sound["dmy"]}
    (chosen, moments), *others = sound.items()
    for other, rival in others:
        if cell := next((cell for cell in open_cells if rival[cell] != moments[cell]), ""):
            raise InputError(
                f"{where(cell)}: {quoted(cell)} could be {moments[cell].date()} or {rival[cell].date()}, and no other "
                f"date settles it. Name the order (--dates {chosen} or --dates {other}), or write dates as 2024-03-31."
            )
    if short := [cell for cell, each in parts.items() if all(len(field) < 4 for field in each.fields)]:
        years = [moments[cell].year for cell in short]
        notify(f"{where(short[0])}: years with two digits were read as {min(years)} to {max(years)}.")
    return moments


def _read_as(parts: dict[str, _Parts], order: str) -> dict:
    """Give years of two digits the centuries that keep them together, with the first of them not after 2030."""
    years = [_moment(each, order, 2000) for each in parts.values() if all(len(field) < 4 for field in each.fields)]
    endings = np.unique([moment.year % 100 for moment in years if moment] or [0])
    first = int(endings[np.argmax(np.diff(endings, prepend=endings[-1] - 100))])
    century = 2000 + first if first <= 30 else 1900 + first
    return {cell: _moment(each, order, century) for cell, each in parts.items()}
