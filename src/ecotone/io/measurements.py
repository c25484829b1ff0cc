"""Read a column of measurements, in which a code for a missing value must not pass for one."""

import re

import numpy as np

from ecotone.base.errors import InputError
from ecotone.io.tables import Table

_CODE = re.compile(r"-9{2,}(\.9+)?|9{4,}(\.9+)?")


def measurements(table: Table, column: str) -> np.ndarray:
    """Return numbers, with NaN for empty cells. A run of nines that lies far beyond all the others is refused."""
    values = table.numbers(column, allow_missing=True)
    known = np.unique(values[~np.isnan(values)])
    for end, neighbour in (known[:2], known[:-3:-1]) if len(known) > 2 else ():
        if _CODE.fullmatch(f"{end:.15g}") and neighbour / end < (0.25 if end < 0 else 0.1):
            raise InputError(
                f"{table.where(int(np.argmax(values == end)), column)}: {end:.15g} looks like a code for a missing "
                "value. Leave such cells empty."
            )
    return values
