"""The cycles through windows of every size."""

import xarray as xr
from matplotlib.figure import Figure

from ecotone.catalogue.lattice.studies.runs import DISCARD, cycle, lattice, losses, method, needs_sites, side_of, watch
from ecotone.catalogue.study import Setup, Study
from ecotone.io.results import to_table
from ecotone.views.figures import draw
from ecotone.views.report import Section
from ecotone.views.scales import table
from ecotone.views.style import panels

SOURCE_WINDOWS = ("8", "64", "whole")
REGULAR = 0.8  # the autocorrelation at one period from which a cycle counts as regular; illustrative
_LENGTH, _DRAWN = 2000, 1000


def answer(setup: Setup) -> Section:
    model = lattice(setup)
    seen = watch(setup, model, _LENGTH)
    prey, whole = seen.sel(quantity="prey"), seen["mean"].sel(window="whole").values
    shown = [prey.sel(window=name) for name in SOURCE_WINDOWS if name in prey["window"].values]
    best = clearest(prey, REGULAR)
    findings = [
        f"On average prey hold {whole[0]:.1%} of the sites and predators {whole[1]:.2%}. {losses(seen)}".strip(),
        *(
            f"In {_square(each)}, prey density has an SD of {each['sd'].item():.3f}, with {cycle(each)}."
            for each in shown
        ),
        *_verdict(prey, best),
    ]
    return Section(
        "Cycles at each scale",
        findings,
        {
            "Prey density in single windows, as in the source's Figure 2.": _figure(shown),
            "Both densities through windows of every size, and the measures over the tiles.": draw(seen),
        },
        {"Every window": table(seen)},
        {"side": side_of(model), "clearest": best and best["side"].item(), "windows": to_table(seen)},
        f"{method(model, _LENGTH)} The clearest scale is the one with the largest SD among those whose "
        f"autocorrelation at one period is at least {REGULAR}. That bar is illustrative: the source judges by eye.",
    )


def clearest(prey: xr.Dataset, bar: float) -> xr.Dataset | None:
    """Return the window with the widest swing among those that cycle regularly."""
    regular = prey.isel(window=prey["autocorrelation"].values >= bar)
    return regular.isel(window=regular["sd"].values.argmax()) if regular.sizes["window"] else None


def _square(seen: xr.Dataset) -> str:
    side = round(seen["side"].item())
    return f"the whole {side} x {side}" if seen["window"].item() == "whole" else f"windows of {side} x {side}"


def _verdict(prey: xr.Dataset, best: xr.Dataset | None) -> list[str]:
    if best is None:
        return [f"No window shows a regular cycle: none has an autocorrelation of {REGULAR} at one period."]
    whole, loose = prey.sel(window="whole"), clearest(prey, REGULAR - 0.1)
    found = [f"Cycles are clearest in {_square(best)}, the scale with the widest swing that is still regular."]
    if loose is not None and loose["window"] != best["window"]:
        found[0] += f" A bar of {REGULAR - 0.1:.1f} in place of {REGULAR} would pick {_square(loose)}."
    if best["window"] != "whole":
        found.append(
            f"Over the whole lattice the swing is {(whole['sd'] / best['sd']).item():.0%} of that, and the "
            f"autocorrelation {'does not show a cycle' if whole['period'].isnull() else _held(whole, best)}."
        )
    return found


def _held(whole: xr.Dataset, best: xr.Dataset) -> str:
    there, here = whole["autocorrelation"].item(), best["autocorrelation"].item()
    lesson = ": averaging makes the cycle faint, not irregular" if there >= REGULAR else ""
    return f"is {there:.2f} against {here:.2f}{lesson}"


def _figure(shown: list[xr.Dataset]) -> Figure:
    figure, axes = panels(len(shown), columns=1, width=9, height=1.9)
    for ax, each in zip(axes, shown, strict=True):
        series = each["series"].sel(time=slice(DISCARD, DISCARD + _DRAWN))
        ax.plot(series["time"], series, linewidth=0.9)
        ax.set(ylim=(0, 1), xlim=(DISCARD, DISCARD + _DRAWN), ylabel="prey density")
        ax.set_title(_square(each).replace("windows", "a window"), loc="left", fontsize="small")
    axes[-1].set_xlabel("time")
    return figure


STUDY = Study("windows", "At which spatial scale are the cycles clearest?", answer, unfit=needs_sites)
