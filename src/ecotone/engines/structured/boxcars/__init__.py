"""Move cohorts and their environment on in time: an Escalator Boxcar Train of the second order.

Cohorts take Heun steps. The environment takes an exponentially fitted implicit step, since grazing can make it stiff.
Births enter by the trapezoidal rule: half a step's worth joins the youngest cohort at its start, and half forms a new
one at its end. A cohort stands for those born over one step, so it passes a threshold gradually, over one step. That
keeps the order without finding any crossing. Where the threshold has a jump, the cohort splits into a part that has
made it and a part that has not. Nothing assumes that cohorts keep their order of size.

Cohorts are stored as (lineage, block, row, lane), oldest first. Their rows are the kernel's variables, and last how
closely the cohort must be kept apart from its neighbours.
"""

from ecotone.engines.structured.boxcars.state import Train
from ecotone.engines.structured.boxcars.steps import advance

__all__ = ["Train", "advance"]
