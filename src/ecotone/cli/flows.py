"""The commands on flow networks: `flows` and `collapse`."""

import warnings
from argparse import Namespace
from typing import Any

from ecotone import flows as toolkit
from ecotone.api.loading import load_with
from ecotone.base.errors import InputError, notify
from ecotone.base.text import printable
from ecotone.cli.inputs import pairs, table_file
from ecotone.cli.outputs import print_result, targets, write
from ecotone.flows.balancing import balance_change
from ecotone.flows.network import noting
from ecotone.flows.reading import Collection, Found, completed, one_or_many
from ecotone.views.terminal import show_rows


def _read(path: str, given: Namespace) -> Found | Collection:
    """Read the one network of a file, or all those of a file or folder."""
    source, compartments, diet = (each and table_file(each, given) for each in (path, given.compartments, given.diet))
    found = one_or_many(source, diet)
    if isinstance(found, Collection):
        if compartments or diet or getattr(given, "by_compartment", False):
            raise InputError(
                f"{printable(path)} holds many networks. Options about compartments and diets are for one."
            )
        return found
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the result has these notes
        network = completed(found, compartments)
    return toolkit.Ecopath(found.groups, network) if isinstance(found, toolkit.Ecopath) else network


def flows(given: Namespace) -> None:
    from ecotone.views.flows import compartment_table

    paths, found = targets(given), _read(given.flow_source, given)
    options = {} if given.weak_share is None else {"weak_share": given.weak_share}
    if isinstance(found, Collection):
        networks = {label: _balanced(each, given.balance) for label, each in found.networks.items()}
        result = toolkit.summarize(Collection(networks, found.unreadable), **options)
    else:
        result = toolkit.summarize(_balanced(found, given.balance), **options)
        for note in result.attrs["notes"].splitlines():
            notify(note)
    write(result, paths, given)
    if given.by_compartment and not given.json:
        show_rows(compartment_table(result).to_dict("records"))
        print()
    print_result(result, given)


def _balanced(found: Any, method: str | None) -> Any:
    if method is None:
        return found
    network = found.network if isinstance(found, toolkit.Ecopath) else found
    balanced = toolkit.balance(network, method=method)
    return noting(balanced, balance_change(network, balanced))


def collapse(given: Namespace) -> None:
    paths = targets(given)
    values: dict[str, Any] = {
        k: text.split(",") if "," in text else text for k, text in pairs("--set", given.set).items()
    }
    if given.balance and values.setdefault("balance", given.balance) != given.balance:
        raise InputError("balance is given twice.")
    if files := values.keys() & {"network", "networks", "compartments", "diet"}:
        raise InputError(f"{min(files)} is a file, so it does not go with --set. See 'ecotone collapse --help'.")
    if given.collapsing is None and (given.compartments or given.diet):
        raise InputError("--compartments and --diet go with the file of a network.")
    found = None if given.collapsing is None else _read(given.collapsing, given)
    running: dict[str, Any] = {"workers": given.workers, "progress": True}
    if isinstance(found, Collection):
        result = toolkit.compare_networks(found, **running, **values)
    else:
        result = toolkit.impacts(load_with("collapse", {**values, "network": found}), **running)
    write(result, paths, given)
    print_result(result, given)
