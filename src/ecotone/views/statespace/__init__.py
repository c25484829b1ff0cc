"""The account of a state-space fit."""

from ecotone.views.kinds import View
from ecotone.views.statespace.account import findings, table
from ecotone.views.statespace.data import data

VIEW = View(
    "State-space fit",
    "Points are the data, after their transforms. Lines are means given all data, with their intervals.",
    "statespace.figure:draw_statespace",
    table,
    findings,
    data,
)
