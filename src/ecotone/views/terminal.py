"""Short tables and sentences on standard output."""

import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ecotone.base.text import printable
from ecotone.views.numbers import shown

_MOST_COLUMNS = 14


def _width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000


def say(text: str, bullet: str = "") -> None:
    """Print a paragraph, wrapped if it goes to a terminal."""
    hanging = {"initial_indent": bullet, "subsequent_indent": " " * len(bullet)}
    print(textwrap.fill(printable(text), min(_width(), 110) if sys.stdout.isatty() else 100_000, **hanging))  # type: ignore[arg-type]


def show_rows(rows: Sequence[Mapping[str, Any]], *, total: int | None = None) -> None:
    """Print a table. Prose wraps, and a number is never cut. `total` counts rows that were left out too."""
    names = list(rows[0]) if rows else []
    cells = {name: [shown(row[name]) for row in rows] for name in names[:_MOST_COLUMNS]}
    table, needed = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)), 0
    for name, texts in cells.items():
        numeric, longest = not isinstance(rows[0][name], str), max(map(len, [name, *texts]))
        prose = not numeric and longest > 24
        table.add_column(
            Text(printable(name)), justify="right" if numeric else "left", no_wrap=not prose, overflow="fold"
        )
        needed += (24 if prose else longest) + 2
    for line in zip(*cells.values(), strict=True):
        table.add_row(*map(Text, line))
    console = Console(width=max(_width(), needed), highlight=False)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
    if len(cells) < len(names) or (total or 0) > len(rows):
        say(
            f"Shown: {len(rows):,} of {total or len(rows):,} rows, {len(cells)} of {len(names)} columns. "
            "Use -o or --json for all."
        )
