"""The whitefish model on some length classes."""

from itertools import pairwise
from typing import Any

import numpy as np

from ecotone.catalogue.whitefish import quantities
from ecotone.catalogue.whitefish.life import Life
from ecotone.model.quantities import Axis, State
from ecotone.stocks import Driver, Species, StockModel, Trend

EDGES = np.linspace(12, 40, 15)
_ABOUT: dict[str, Any] = {
    "title": "Alpine whitefish: stocking, angling and warming",
    "doc": "A length-structured matrix model in which crowding lowers all vital rates alike. With noise=on, survival "
    "varies in two habitats, and so does recruitment.",
    "source": "Ficker (2012), A management model for Alpine fish populations under temperature stress",
    "until": 200.0,
    "tail": 50.0,
    "notes": (
        "The source gives no values, so the defaults do not describe Lake Irrsee.",
        "The source's statement that K is the carrying capacity does not hold for its own equation "
        "(density_form=literal), whose unfished equilibrium is 2 K.",
    ),
}


def declared(life: Life, start: str = "given", survival: Any = 0.0) -> StockModel:
    edges, built = life.edges, life.growth is None
    classes = Axis("length", tuple(f"{low:g}-{high:g}" for low, high in pairwise(edges)))
    doc = "natural survival of each class" + "; 0: exp(-M)" * built
    whitefish = Species(
        State("n", 2000.0, axis=classes, doc="fish in each length class, in cm"),
        parameters=[
            *quantities.LIFE_HISTORY * built,
            quantities.own("survival", survival, axis=classes, max=1, doc=doc),
            *quantities.PARAMETERS,
        ],
        outputs=quantities.OUTPUTS,
        conditions=life.conditions,
        impact=life.impact,
        advance=life.advance,
        observe=life.observe,
        rules=life.rules,
        defaults={"R_max": life.R_max},
        traits={"L50_mat": (float(edges[0]), float(edges[-1]))} if built else {},
    )
    return StockModel(
        "whitefish",
        whitefish,
        drivers=[Driver(quantities.WARMING, "warming", [Trend()])],
        noises=("z_littoral", "z_pelagic"),
        noisy=False,
        start=start,
        equations=quantities.EQUATIONS,
        **_ABOUT,
    )
