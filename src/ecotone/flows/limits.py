"""Stated limits on flow networks."""

from ecotone.base.limits import Limit

FILE_BYTES = Limit(50_000_000, "bytes in a SCOR or Pajek file")
COMPARTMENTS = Limit(3_000, "compartments in a flow network, or sectors in an input-output table")
NETWORKS = Limit(2_000, "flow networks in a file or folder")
MATRIX_CELLS = Limit(50_000_000, "pairs of compartments in all the flow networks of a file or folder")
COLLAPSING = Limit(1_000, "compartments in a network that collapses")
COLLAPSING_LINKS = Limit(200_000, "links in a network that collapses")
LINK_STEPS = Limit(500_000_000_000, "links times steps times collapses")
