"""Which structures are vulnerable?"""

import pandas as pd

from ecotone.catalogue.collapse.studies import shared
from ecotone.catalogue.reporting import num
from ecotone.catalogue.study import Setup, Study
from ecotone.flows import compare_networks
from ecotone.views import flow_networks
from ecotone.views.figures import draw
from ecotone.views.report import Section

_SETTING = ["title", "most_damaging", "most_vulnerable", "dt", "delta", "horizon_time", "infinite", "balanced_5pct"]


def answer(setup: Setup) -> Section:
    options = {key: setup.values[key] for key in ("balance", "weak_share") if key in setup.values}
    result = compare_networks(
        setup.values["networks"], workers=setup.workers, progress=setup.progress, **options, **shared.parameters(setup)
    )
    across, skipped = pd.DataFrame(result["across"].to_pandas()), flow_networks.skipped(result)
    spread = (
        f"{shared.words(name)} is {num(mean)} (SD {num(sd)})"
        for name, (mean, sd) in across.iterrows()
        if name in ("mean_loss", "extinct_fraction")
    )
    tables = {
        "Structure and vulnerability of each network": flow_networks.table(result),
        "Across the networks": across.reset_index(),
        "Rank correlations, the strongest first": flow_networks.pairs(result),
        "Each network's worst collapse and time scale": flow_networks.rows(result, _SETTING),
        "Skipped networks": pd.DataFrame({"network": list(skipped), "reason": list(skipped.values())}),
    }
    return Section(
        "Structure and vulnerability",
        [*flow_networks.findings(result), f"Across the networks, the {' and the '.join(spread)}."],
        {"Rank correlations between structure and vulnerability, and the networks behind the strongest.": draw(result)},
        {caption: shared.headed(table) for caption, table in tables.items() if len(table)},
        flow_networks.data(result),
        "Unless they are set, each network has its own dt and delta, so that units of time do not matter. p comes from "
        "9,999 shuffles, with Holm's correction. Total entropy and the number of extinctions are sums, and means are "
        "diluted in large networks, so see the correlation at a fixed number of compartments too.",
    )


STUDY = Study("structure", "Which structural features go with vulnerability?", answer, shared.START, shared.needs_many)
