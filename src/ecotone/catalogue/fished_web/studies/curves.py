"""Stock against harvest rate, as the studies of single and joint harvest compute it."""

from ecotone.catalogue.study import Setup
from ecotone.webs import HarvestResponse, harvest_response
from ecotone.webs.atn import WebModel


def response(setup: Setup, model: WebModel, *, refine: bool = False) -> HarvestResponse:
    return harvest_response(model, refine=refine, workers=setup.workers, progress=setup.progress)


def runs_method(found: HarvestResponse) -> str:
    span = found.curves.attrs
    return f"{found.runs:,} runs of {span['until']:,g} days, each averaged over its last {span['tail']:,g}."
