"""What a rule gets as `site`: a numba type that reads and writes a site and its neighbours in place."""

import operator
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, make_attribute_wrapper, models, overload, register_model

_STEPS = ((0, 0), (1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1))
SLOTS = 16  # a rule's index is taken modulo this, so that a wrong one stays on the lattice


def neighbour_offsets(shape: tuple[int, ...], periodic: bool) -> np.ndarray:
    """Return how far each neighbour is in memory, from the first, a middle and the last site along x and along y."""
    width, height = shape
    table = np.zeros((3, 3, SLOTS), dtype=np.int64)
    for i, j in np.ndindex(3, 3):
        x, y = (0, 1, width - 1)[i], (0, 1, height - 1)[j]
        around = np.transpose(np.add((x, y), _STEPS))
        places = np.ravel_multi_index(tuple(around), shape, mode="wrap" if periodic else "clip")
        table[i, j, : len(_STEPS)] = places - (x * height + y)
    return table


class _SiteType(types.Type):
    """The address of a site, and the offsets of its neighbours."""


_SITE = _SiteType("site")
_MEMBERS = [("here", types.CPointer(types.uint8)), ("offsets", types.CPointer(types.int64)), ("count", types.int64)]
register_model(_SiteType)(lambda manager, kind: models.StructModel(manager, kind, _MEMBERS))
for _member, _ in _MEMBERS:
    make_attribute_wrapper(_SiteType, _member, f"_{_member}")


@intrinsic
def site_at(context: Any, sites: Any, place: Any, offsets: Any, row: Any, count: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        site = cgutils.create_struct_proxy(_SITE)(context, builder)
        site.here, site.offsets = (
            builder.gep(context.make_array(signature.args[k])(context, builder, values[k]).data, [values[k + 1]])
            for k in (0, 2)
        )
        site.count = values[4]
        return site._getvalue()

    return _SITE(sites, types.int64, offsets, types.int64, types.int64), lower


@overload(operator.getitem, prefer_literal=True)
def _read(site: Any, k: Any) -> Any:
    around = getattr(k, "literal_value", None) != 0

    def read(site: Any, k: Any) -> Any:
        return np.int64(site._here[site._offsets[k & (SLOTS - 1)] if around else 0])

    return read if site == _SITE and isinstance(k, types.Integer) else None


@overload(operator.setitem, prefer_literal=True)
def _write(site: Any, k: Any, kind: Any) -> Any:
    around = getattr(k, "literal_value", None) != 0

    def write(site: Any, k: Any, kind: Any) -> Any:
        site._here[site._offsets[k & (SLOTS - 1)] if around else 0] = kind

    return write if site == _SITE and isinstance(k, types.Integer) else None


@overload(len)
def _length(site: Any) -> Any:
    def length(site: Any) -> Any:
        return site._count

    return length if site == _SITE else None
