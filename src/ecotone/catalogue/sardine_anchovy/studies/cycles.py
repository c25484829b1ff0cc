"""Which kinds of model make the species take turns."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.base.text import counted
from ecotone.catalogue.reporting import claim, legend, num
from ecotone.catalogue.sardine_anchovy.quantities import NAMES
from ecotone.catalogue.sardine_anchovy.studies.seas import alternation, needs_both
from ecotone.catalogue.stock_shared.setups import basis, stock, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_OUTPUTS = ["B_sardine", "B_anchovy", "temperature"]


def answer(setup: Setup) -> Section:
    model, own = unforced(setup), stock(setup)
    amplitude, window = model.values["T_amplitude"] or 1.5, round(4 * model.values["T_period"])
    variants = {
        "cycle and competition": model,
        "competition alone": model.replace(T_amplitude=0, T_sd=0),
        "cycle alone": model.replace(competition="off"),
        "red noise and competition": model.replace(T_amplitude=0, T_sd=amplitude / 2**0.5, T_autocorr=0.9),
    }
    years = max(3000, 5 * window)
    runs = {name: simulate(each, years - 1, outputs=_OUTPUTS, seed=setup.seed) for name, each in variants.items()}
    rows = {name: alternation(run, window) for name, run in runs.items()}
    if own.forcing:
        runs["your series"] = simulate(own, outputs=_OUTPUTS, seed=setup.seed)
        rows["your series"] = alternation(runs["your series"], max(runs["your series"].sizes["time"] * 3 // 4, 2))
    table, calm = pd.DataFrame.from_dict(rows, "index").rename_axis("model").reset_index(), rows["competition alone"]
    findings = [
        *(_worded(name, row) for name, row in rows.items() if row is not calm),
        claim(
            setup,
            "interactions between the species may cause the cycles.",
            calm["outcome"] == "alternation",
            f"At a constant temperature the outcome is {calm['outcome']}.",
        ),
        basis(setup),
    ]
    return Section(
        "Classes of model",
        findings,
        {
            "Biomass in the last years of each run. Temperatures are simulated, but for a series of yours.": _figure(
                runs, window
            )
        },
        {"The last years of each run; biomass is in g/m², and periods and lags in years": table},
        {"models": table},
        f"Runs last {years:,} years, since the levels settle slowly, and the last {window} count. The species "
        "alternate if their log biomasses correlate below -0.5. A lag is that of the best correlation with cold for "
        "sardine, and with warmth for anchovy. The noise has the cycle's variance and autocorrelation 0.9.",
    )


def _worded(name: str, row: dict) -> str:
    parts = [f"With {name}: {row['outcome']}."]
    if pd.notna(row["correlation"]):
        parts.append(f"The log biomasses correlate at {num(row['correlation'])}.")
    if pd.notna([row[f"{each} lag"] for each in NAMES]).all():
        parts.append(
            f"The main period is {row['period']:.0f} years. The lag of sardine behind the cold is "
            f"{counted(int(row['sardine lag']), 'year')}, and that of anchovy behind warmth {row['anchovy lag']:.0f}."
        )
    return " ".join(parts)


def _figure(runs: dict[str, xr.Dataset], window: int) -> Figure:
    figure, axes = panels(len(runs), columns=2, width=4.8, height=2.4)
    for ax, (title, run) in zip(axes, runs.items(), strict=True):
        last = run.isel(time=slice(-window, None))
        for name in NAMES:
            ax.plot(last["time"], last[f"B_{name}"], label=name)
        ax.set(title=title, xlabel="year", ylabel="biomass (g/m²)")
    legend(figure)
    return figure


STUDY = Study("cycles", "What class of model gives sardine-anchovy cycles?", answer, unfit=needs_both)
