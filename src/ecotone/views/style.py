"""The look that all figures share."""

from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecotone.base.text import printable

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")


def literal(text: object) -> str:
    """Make a user's text safe as a label: no mathematics markup, and not hidden from legends."""
    plain = printable(text).replace("$", r"\$")
    return "\u200b" + plain if plain.startswith("_") else plain


def panels(
    count: int = 1, *, columns: int = 3, width: float = 4.2, height: float = 3.1, new: Callable[..., Figure] = Figure
) -> tuple[Figure, list[Axes]]:
    """Make a figure of `count` panels, each `width` by `height` inches. By default pyplot does not know of it."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = new(figsize=(width * columns, height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for ax in axes:
        ax.set_prop_cycle(color=COLOURS)
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes
