"""The commands and their options. Each option is declared once, so it means the same everywhere."""

from ecotone.cli.syntax import explorer, fisheries, fitting, flows, models, shared, structured, timeseries

_SUBJECTS = (fitting, fisheries, flows, structured, timeseries, explorer)
DECLARED = (shared.OPTIONS, shared.FILE_FLAGS, *(each.OPTIONS for each in _SUBJECTS))
OPTIONS = {name: option for options in DECLARED for name, option in options.items()}
COMMANDS = {name: command for each in (models, *_SUBJECTS) for name, command in each.COMMANDS.items()}
