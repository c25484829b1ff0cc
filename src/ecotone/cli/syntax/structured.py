"""The commands on life histories."""

from typing import Any

from ecotone.cli.syntax.shared import Command

OPTIONS: dict[str, dict[str, Any]] = {}
COMMANDS: dict[str, Command] = {}
