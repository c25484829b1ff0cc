"""Flow networks."""

from ecotone.flows.economy import InputOutputTable, read_input_output

__all__ = ["InputOutputTable", "read_input_output"]
