"""One drought and rewetting, over time and in space."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.reporting import num
from ecotone.catalogue.soil.quantities import GROUPS
from ecotone.catalogue.soil.sample import DAY
from ecotone.catalogue.soil.studies.runs import end_of
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_SERIES = {
    "co2_this_hour": "CO2 (fmol/h)",
    "w": "water",
    "DOC": "DOC (fmol)",
    "DIN": "DIN (fmol)",
    "B": "biomass (fmol)",
}
_MAPS = {"w_map": "water", "co2_map": _SERIES["co2_this_hour"]} | {f"{k}_map": _SERIES[k] for k in ("DOC", "DIN", "B")}
_METRICS = (
    "co2_cycle",
    "co2_cycle_control",
    "birch",
    "peak_over_control",
    "peak_delay",
    "doc_before_rain_over_control",
)
_LATER = 3  # hours after the rain, for the maps


def answer(setup: Setup) -> Section:
    model = setup.model(cycles=1)
    until, dry, rain = end_of(model), end_of(model, 0), end_of(model, moist=0)
    outputs = [*_SERIES, *_METRICS, "co2_control", "share", "C_error", "N_error"]
    run = simulate(model, until, outputs=outputs, seed=setup.seed)
    moments = {"before the drought": dry, "before the rain": rain, f"{_LATER} h after the rain": rain + _LATER}
    maps = simulate(model, times=np.unique(list(moments.values())), outputs=list(_MAPS), seed=setup.seed)
    found = {name: float(run[name][-1]) for name in _METRICS}
    found |= {name: float(np.abs(run[name]).max()) for name in ("C_error", "N_error")}
    findings = [
        f"The microbes died out at {run['time'].values[-1] / DAY:.3g} days, before the cycle had ended."
        if np.isnan(found["birch"])
        else f"By the end of the drought, DOC is {num(found['doc_before_rain_over_control'])} times the control's. CO2 "
        f"peaks {num(found['peak_delay'])} h after the rain, at {num(found['peak_over_control'])} times the control's "
        f"mean. The Birch effect is {num(found['birch'])} fmol per site, and the whole cycle gives "
        f"{num(found['co2_cycle'])} against the control's {num(found['co2_cycle_control'])}.",
        f"The carbon budget closes to a relative error of {found['C_error']:.1e}, and that of nitrogen to "
        f"{found['N_error']:.1e}.",
    ]
    figures = {"Means over the sites. The drought is shaded.": _series(run, dry, rain), "Maps.": _maps(maps, moments)}
    return Section("One drought", findings, figures, numbers=found, method="One run, and its moist control.")


def _series(run: xr.Dataset, dry: float, rain: float) -> Figure:
    figure, axes = panels(len(_SERIES) + 1)
    days = run["time"].values / DAY
    for ax, (name, label) in zip(axes, {**_SERIES, "share": "share of sites"}.items(), strict=True):
        ax.plot(days, run[name].values, linewidth=1.2, label=GROUPS.labels if name == "share" else "drought")
        ax.axvspan(dry / DAY, rain / DAY, color="0.92", linewidth=0)
        ax.set(xlabel="days", ylabel=label, ylim=(0, None))
    axes[0].plot(days[days >= dry / DAY], run["co2_control"].values[days >= dry / DAY], linewidth=1.2, label="control")
    axes[-1].set_ylim(0, 1)
    for ax in (axes[0], axes[-1]):
        ax.legend(frameon=False, fontsize="small")
    return figure


def _maps(maps: xr.Dataset, moments: dict[str, float]) -> Figure:
    figure, axes = panels(len(moments) * len(_MAPS), columns=len(_MAPS), width=2.5, height=2.6)
    grid = np.reshape(np.array(axes, dtype=object), (len(moments), len(_MAPS)))
    for column, (name, label) in zip(grid.T, _MAPS.items(), strict=True):
        top = np.nanquantile(maps[name].values, 0.995) or 1
        for ax, time in zip(column, moments.values(), strict=True):
            image = ax.imshow(maps[name].sel(time=time).values.T, origin="lower", vmin=0, vmax=top)
            ax.set(xticks=[], yticks=[])
        column[0].set_title(label)
        figure.colorbar(image, ax=list(column), location="bottom", shrink=0.85, pad=0.02)
    for ax, label in zip(grid[:, 0], moments, strict=True):
        ax.set_ylabel(label)
    return figure


STUDY = Study("course", "What happens in one drought and rewetting?", answer, ("cycles",))
