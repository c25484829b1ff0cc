"""Read TOML files as people save them, with errors that say how to mend the line."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ecotone.base import limits
from ecotone.base.errors import InputError
from ecotone.base.text import printable
from ecotone.io.decoding import decode
from ecotone.io.files import read_bytes

_TEXT = r"""\"\"\"[\s\S]*?\"\"\"|'{3}[\s\S]*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*"""  # or a comment
# What comes along when a file is pasted from a web page or a chat.
_FENCE = re.compile(r"\s*```\w*[ \t]*\n(.*\n)```\s*", re.DOTALL)
_ODD_SPACE = re.compile(f"([\u00a0\u202f\u3000])|{_TEXT}")
# TOML wants quotes around a key such as μ. People leave them out, and nothing else can be meant.
_BARE_KEY = re.compile(rf"(^[ \t]*|[{{,][ \t]*)(\w+)(?=[ \t]*=)|{_TEXT}", re.MULTILINE)


def read_toml(path: Path, encoding: str | None = None) -> tuple[dict[str, Any], str]:
    """Return the tables of a file, and its text."""
    name = printable(path)
    text = re.sub(r"\r\n?", "\n", decode(read_bytes(path, limits.MODEL_BYTES), name, encoding))
    if fenced := _FENCE.fullmatch(text):
        text = "\n" * text.count("\n", 0, fenced.start(1)) + fenced[1]
    text = _ODD_SPACE.sub(lambda found: " " if found[1] else found[0], text)
    text = _BARE_KEY.sub(lambda found: found[0] if (found[2] or "").isascii() else f'{found[1]}"{found[2]}"', text)
    try:
        return tomllib.loads(text), text
    except RecursionError:
        raise InputError(f"{name}: its lists or tables are nested too deeply.") from None
    except ValueError as error:
        raise InputError(_toml_message(name, text, str(error))) from None


_TOML_HINTS = (
    ("[\u201c\u201d\u2018\u2019]", 'Use straight quotes ("), not curly ones.'),
    ("\u2212", "The line has a typeset minus. Type it again."),
    (r"^\s*(d\w+\s*/\s*dt|\w+'|\w+[(\[]t.*[)\]])\s*=", 'Write the bare name of the state, as in N = "r*N".'),
    (r"^\s*\w+\s*(:|<-)", "Write name = value."),
    (r"^[^\"'#]*;", "Give each name its own line, without a semicolon."),
    (r"=\s*[-+]?\d+,\d", "Write decimals with a point."),
    (r"=\s*[-+]?(\.\d|\d+\.(\s|,|$))", "Write a digit on both sides of the point, as in 0.5."),
    (r"=\s*[^\s\"'\[{]", 'Put an expression in quotes, as in N = "r*N".'),
)


def _toml_message(name: str, text: str, cause: str) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", cause, re.DOTALL)
    if not found:
        return f"{name}: not valid TOML: {printable(cause)[:200]}."
    line = text.split("\n")[int(found[2]) - 1][:200]
    hint = next((hint for pattern, hint in _TOML_HINTS if re.search(pattern, line)), "")
    if re.search("overwrite|twice|Duplicate", found[1]):
        hint = "This name appears twice."
    return (
        f"{name}, line {found[2]}, column {found[3]}: not valid TOML: {printable(found[1])[:200]}. "
        f"{hint}\n    {printable(line)}"
    )
