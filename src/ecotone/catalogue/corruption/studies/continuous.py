"""Continuous strategies: probabilities in place of pure choices, and the size of the bribe."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ecotone.analysis.evolve import evolve
from ecotone.base.errors import EcotoneWarning
from ecotone.base.text import listing
from ecotone.catalogue.corruption import MODES
from ecotone.catalogue.corruption.studies.basins import SHAPING
from ecotone.catalogue.reporting import legend
from ecotone.catalogue.study import Setup, Study
from ecotone.views.report import Section
from ecotone.views.style import COLOURS, panels

_TRAITS = ("cooperate", "pay", "bribe", "accept")
_CASES = [("A", "voluntary"), ("B", "voluntary"), ("C", "compulsory"), *((mode, "compulsory") for mode in "ABD")]


def probabilities(setup: Setup) -> Section:
    cases = [*_CASES, ("D", "voluntary")] if setup.full else _CASES
    paths = {"C" if mode == "C" else f"{mode}, {fee} fee": _path(setup, mode, fee) for mode, fee in cases}
    ends = pd.DataFrame({name: path.iloc[-1] for name, path in paths.items()}).T
    ends["ending"] = [path.attrs["ending"] for path in paths.values()]
    return Section(
        "Mixed strategies",
        [f"Mode {name}: {_course(path)}" for name, path in paths.items()],
        {"The chances of each choice as they evolve.": _figure(paths)},
        {"Where each run ends": ends.rename_axis("mode").reset_index()},
        ends.to_dict("index"),
        "The canonical equation for one type of player and one of enforcer, from chances of one half. Payoffs are "
        "linear in each chance, so one that has no consequence any more stays where it is.",
    )


def _path(setup: Setup, mode: str, fee: str) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Evolution had not come to rest", EcotoneWarning)  # the finding says so
        found = evolve(setup.model(mode=mode, fee=fee, form="probabilities"), types=1, resolution=0)
    path = found["path"].max("lineage").assign_coords(step=found["time"].values).to_pandas()
    path.attrs["ending"] = found.attrs["ending"]
    return path


def _course(path: pd.DataFrame) -> str:
    if path.attrs["ending"] == "resting":
        end = path.iloc[-1]
        return f"evolution rests at the chances {listing(f'{name} {chance:.2f}' for name, chance in end.items())}."
    late = path["cooperate"][path.index[-1] / 2 :]
    return (
        f"evolution has not come to rest by time {path.index[-1]:.0f}. In the second half of that, the chance of "
        f"cooperating ranges from {late.min():.2f} to {late.max():.2f}."
    )


def _figure(paths: dict[str, pd.DataFrame]) -> Figure:
    figure, axes = panels(len(paths), width=3.8, height=2.6)
    for ax, (name, path) in zip(axes, paths.items(), strict=True):
        for trait in path:
            ax.plot(path[trait], color=COLOURS[_TRAITS.index(trait)], linewidth=1.2, label=trait)
        ax.set(xlabel="evolutionary time", ylabel="chance", ylim=(-0.03, 1.03))
        ax.set_title(f"Mode {name}", fontsize="medium")
    legend(figure)
    return figure


def bribe_size(setup: Setup) -> Section:
    models = {mode: setup.model(mode=mode, form="bribe") for mode in MODES}
    found = {mode: evolve(model, resolution=0) for mode, model in models.items()}
    rows = [
        (mode, float(beta), str(kind))
        for mode, each in found.items()
        for beta, kind in zip(each["beta"].values, each["kind"].values, strict=True)
    ]
    held = models["A"].values
    return Section(
        "The size of the bribe",
        [
            f"In mode {mode}, the bribe {beta:.3g} is {_KINDS.get(kind, f'of the kind {kind}')}."
            for mode, beta, kind in rows
        ],
        {"The bribe as it evolves.": _bribe_figure(found)},
        {"Singular bribes": pd.DataFrame(rows, columns=["mode", "beta", "kind"])},
        {mode: {"beta": beta, "kind": kind} for mode, beta, kind in rows},
        f"A bribe is accepted with the chance beta/beta_max. Fee payers are held at {held['x_P']:.0%} of the players, "
        f"and honest rivals at {held['y']:.0%} of the enforcers.",
    )


_KINDS = {"css": "where evolution converges and stays", "boundary": "an attractor on a bound"}


def _bribe_figure(found: dict[str, xr.Dataset]) -> Figure:
    figure, (ax,) = panels(1, width=6, height=3.4)
    for mode, each in found.items():
        ax.plot(each["time"], np.ravel(each["path"].isel(lineage=0)), label=f"mode {mode}")
    ax.set(xlabel="evolutionary time", ylabel="bribe, beta", ylim=(0, None))
    ax.legend(frameon=False)
    return figure


def _foreign(setup: Setup, form: str) -> str:
    known = Setup(setup.entry).model(form=form).parameters
    unknown = [name for name in setup.values if name not in (*known, *setup.entry.options)]
    return f"its form of the model has no {listing(unknown)}" if unknown else ""


PROBABILITIES = Study(
    "probabilities",
    "What evolves if players and enforcers choose with probabilities?",
    probabilities,
    SHAPING,
    lambda setup: _foreign(setup, "probabilities"),
)
BRIBE_SIZE = Study(
    "bribe-size",
    "How large a bribe evolves, if larger ones are more often accepted?",
    bribe_size,
    SHAPING,
    lambda setup: _foreign(setup, "bribe"),
)
