"""Turning the bytes of a text file into text."""

import codecs

from ecotone.base.errors import InputError, notify
from ecotone.base.text import quoted

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_REMEDY = "Save the file as UTF-8, or name its encoding with --encoding (such as cp1250 or mac-roman)."


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Decode a file, which messages call `source`.

    A byte-order mark decides, then `encoding`. Without either, the file is UTF-16 if it has that pattern
    of zero bytes, else UTF-8 if it is valid as such, else Windows-1252, with a notice.
    """
    if encoding is not None:
        _check_name(encoding, source)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    text = _decode_as(data, source, known) if known else _decode_unknown(data, source)
    if "\0" in text:
        raise _not_text(source, text)
    return text.lstrip("\ufeff").removesuffix("\x1a")  # DOS programs end a file with Ctrl-Z


def _check_name(encoding: str, source: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(
            f"{source}: there is no encoding {quoted(encoding)}. "
            "Common ones are utf-8, utf-16, cp1252, cp1250 and mac-roman."
        ) from None


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 by the zero byte that goes with every digit, separator and line end."""
    sample = data[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= max(1, len(sample) / 20, 4 * min(even, odd)):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode_as(data: bytes, source: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode(encoding, errors="ignore")
        raise InputError(f"{source}, line {_line_after(before)}: the text is not valid {encoding}. {_REMEDY}") from None


def _decode_unknown(data: bytes, source: str) -> str:
    if b"\0" in data:
        raise _not_text(source, data.decode("latin-1"))
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        start = error.start
    line = _line_after(data[:start].decode("utf-8"))
    lenient = data.decode("utf-8", errors="replace")
    if 2 * lenient.count("\ufffd") <= len(lenient) - len(lenient.encode("ascii", errors="ignore")):
        raise InputError(f"{source}, line {line}: the text mixes UTF-8 with another encoding. {_REMEDY}")
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise InputError(f"{source}, line {line}: the text is neither UTF-8 nor cp1252. {_REMEDY}") from None
    sample = text[max(start - 20, 0) : start].split("\n")[-1] + text[start : start + 20].splitlines()[0]
    notify(
        f"{source} is not UTF-8, so it was read as Windows-1252 (cp1252). Line {line} then has "
        f"{quoted(sample)}. If that is wrong, name the encoding with --encoding."
    )
    return text


def _line_after(text: str) -> int:
    return 1 + text.count("\n") + text.count("\r") - text.count("\r\n")


def _not_text(source: str, text: str) -> InputError:
    line = _line_after(text[: text.index("\0")])
    return InputError(f"{source}, line {line}: there is a NUL character, so this is not a text file.")
