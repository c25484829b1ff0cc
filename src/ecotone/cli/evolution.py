"""The commands `evolve` and `portrait`."""

from argparse import Namespace

from ecotone.cli.inputs import chosen_model, varied
from ecotone.cli.outputs import targets
from ecotone.cli.verbs import deliver, picked


def evolve(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.analysis.evolve import evolve

    named = (text.partition("=") for text in given.trait or ())
    traits = {name: bounds or None for name, _, bounds in named} or None
    options = picked(given, "covariance until types resolution workers")
    deliver(evolve(model, varied(given) or None, traits=traits, progress=True, **options), paths, given)


def portrait(given: Namespace) -> None:
    paths, model = targets(given), chosen_model(given)
    from ecotone.games.portraits import portrait

    deliver(portrait(model, progress=True, **picked(given, "starts until workers")), paths, given)
