"""The commands on steady states: `equilibria` and `thresholds`."""

from argparse import Namespace

from ecotone.cli.inputs import chosen_model, varied
from ecotone.cli.outputs import targets
from ecotone.cli.verbs import deliver


def equilibria(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.analysis.equilibria import equilibria

    deliver(equilibria(model, plane=given.plane), paths, given)


def thresholds(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.analysis.thresholds import thresholds

    result = thresholds(model, varied(given), cycles=not given.no_cycles, outputs=given.outputs, progress=True)
    deliver(result, paths, given)
