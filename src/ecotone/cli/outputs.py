"""Write and print what a command has made."""

import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ecotone.api.storing import FORMATS, check_target, save
from ecotone.base.errors import InputError
from ecotone.base.text import printable
from ecotone.io.results import kind_of, row_count, sample
from ecotone.views.plain import plain
from ecotone.views.report import Report
from ecotone.views.terminal import say, show_rows

_MOST_ROWS = 70


def targets(given: Namespace, formats: Sequence[str] = FORMATS) -> list[Path]:
    """Check every -o before the work starts."""
    paths = [Path(name) for name in given.output]
    for path in paths:
        check_target(path, given.force, formats)
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("-o names one file twice.")
    return paths


def write(result: Any, paths: Sequence[Path], given: Namespace, **drawing: Any) -> None:
    for path in paths:
        save(result, path, force=given.force, **({} if path.suffix.lower() in (".nc", ".csv") else drawing))
        print(f"Wrote {printable(path)}", file=sys.stderr)


def print_json(data: Any) -> None:
    print(json.dumps(plain(data), indent=1, allow_nan=False))


def print_result(result: Any, given: Namespace) -> None:
    from ecotone.views.kinds import view_of

    view = view_of(result)
    if given.json:
        print_json(
            {
                **view.data(result),
                "notes": result.attrs["notes"].splitlines(),
                "recipe": json.loads(result.attrs["recipe"]),
            }
        )
        return
    table = view.table(sampled := sample(result) if kind_of(result) == "sweep" else result)
    hidden = 0 if sampled is result else row_count(result) - len(table)
    if len(table):
        spread = table if len(table) <= _MOST_ROWS else table.iloc[[i * (len(table) - 1) // 29 for i in range(30)]]
        show_rows(spread.to_dict("records"), total=len(table) + hidden)
    for finding in view.findings(result):
        say(finding)


def print_report(report: Report, given: Namespace) -> None:
    answers = [section for section in report.sections if section.question]
    if given.json:
        parts = ("title", "question", "findings", "numbers")
        print_json(
            {
                "studies": {each.name: {key: getattr(each, key) for key in parts} for each in answers},
                "notes": report.notes,
            }
        )
        return
    for section in answers:
        say(f"{section.title} ({section.name})")
        for finding in section.findings:
            say(finding, bullet="  - ")
        print()
