"""Voluntary fees, compulsory fees and an outside authority, in the long run."""

from typing import Any

import pandas as pd
import xarray as xr

from ecotone.analysis.simulate import simulate
from ecotone.catalogue.corruption.studies.basins import SHAPING
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import panels

_EXPLORATION, _UNTIL, _SHOWN, _SWING = 0.001, 10_000, 600, 0.05
_OUTPUTS = {"cooperation": "cooperators", "bribery": "bribers", "honesty": "honest enforcers", "welfare": ""}
_CASES: dict[str, dict[str, Any]] = {
    **{f"{mode}, {fee}": {"mode": mode, "fee": fee} for fee in ("voluntary", "compulsory") for mode in "ABD"},
    "C, outside": {"mode": "C", "strategies": "CDB"},
    "C, outside with pi = 0.3": {"mode": "C", "strategies": "CDB", "pi": 0.3},
}


def answer(setup: Setup) -> Section:
    runs = {
        name: simulate(setup.model(u=_EXPLORATION, **options), _UNTIL, every=0.5, outputs=list(_OUTPUTS))
        for name, options in _CASES.items()
    }
    table = pd.DataFrame({name: _summary(run) for name, run in runs.items()}).T
    findings = [
        f"In mode {mode}, cooperation averages {_worded(table.loc[f'{mode}, voluntary'])} with a voluntary fee, and "
        f"{_worded(table.loc[f'{mode}, compulsory'])} with a compulsory one."
        for mode in "ABD"
    ]
    outside, strict = (_worded(row) for _, row in table.iloc[-2:].iterrows())
    findings.append(
        f"An outside authority (mode C) gets {outside} with its usual audits, and {strict} if they expose 30%."
    )
    best = table["welfare"].idxmax()
    findings.append(f"Players earn most, net of any outside budget, under {best}: {table['welfare'].max():.2f}.")
    method = (
        f"Runs from equal shares, with exploration at the rate {_EXPLORATION}. "
        f"Means are over time {_UNTIL // 2:,} to {_UNTIL:,}. "
        "Where there are two attractors, another start may end otherwise."
    )
    return Section(
        "Voluntary and imposed institutions",
        findings,
        {f"The first {_SHOWN} units of time.": _figure(runs)},
        {"Long-run means": table.rename_axis("institution").reset_index()},
        table.to_dict("index"),
        method,
    )


def _summary(run: xr.Dataset) -> dict[str, float]:
    tail = run.sel(time=slice(_UNTIL / 2, None))
    extremes = {"least_cooperation": tail["cooperation"].min(), "most_cooperation": tail["cooperation"].max()}
    return {name: float(value) for name, value in {**tail.mean().data_vars, **extremes}.items()}  # type: ignore[misc]


def _worded(row: pd.Series) -> str:
    low, high = row["least_cooperation"], row["most_cooperation"]
    return f"{row['cooperation']:.1%}" + (f" (swinging from {low:.0%} to {high:.0%})" if high - low > _SWING else "")


def _figure(runs: dict[str, xr.Dataset]) -> Any:
    figure, axes = panels(len(runs), width=3.8, height=2.4)
    for ax, (name, run) in zip(axes, runs.items(), strict=True):
        early = run.sel(time=slice(0, _SHOWN))
        for output, label in list(_OUTPUTS.items())[:3]:
            ax.plot(early["time"], early[output], linewidth=1.1, label=label)
        ax.set(xlabel="time", ylabel="share", ylim=(-0.03, 1.03))
        ax.set_title(name, fontsize="medium")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="center", bbox_to_anchor=(0.85, 0.18), frameon=False)
    return figure


STUDY = Study(
    "institutions",
    "How does an institution that a group accepts voluntarily differ from one that is imposed?",
    answer,
    (*SHAPING, "pi"),
)
