"""The commands on community time series."""

from typing import Any

from ecotone.cli.syntax.shared import Command

OPTIONS: dict[str, dict[str, Any]] = {}
COMMANDS: dict[str, Command] = {}
