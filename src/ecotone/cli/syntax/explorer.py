"""The command that opens the explorer."""

from typing import Any

from ecotone.cli.syntax.shared import FLAG, Command

OPTIONS: dict[str, dict[str, Any]] = {
    "explored": {"metavar": "[MODEL]", "nargs": "?", "help": "a catalogue name, an equation file, or file.py:name"},
    "--port": {"type": int, "metavar": "N", "help": "the port on 127.0.0.1 (default: 8750, or a free one)"},
    "--no-browser": {**FLAG, "help": "only print the page's address"},
}

COMMANDS: dict[str, Command] = {
    "explore": (
        "explore:explore",
        "Open a local page with sliders, for the catalogue or for your own model.",
        ("explored", "--port", "--no-browser"),
    )
}
