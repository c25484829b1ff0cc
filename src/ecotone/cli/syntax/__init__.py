"""The commands and their options. Each option is declared once, so it means the same everywhere."""

from ecotone.cli.syntax import fisheries, flows, models, shared, timeseries

DECLARED = (shared.OPTIONS, shared.FILE_FLAGS, fisheries.OPTIONS, flows.OPTIONS, timeseries.OPTIONS)
OPTIONS = {name: option for options in DECLARED for name, option in options.items()}
COMMANDS = models.COMMANDS | fisheries.COMMANDS | flows.COMMANDS | timeseries.COMMANDS
