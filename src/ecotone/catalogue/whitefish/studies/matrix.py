"""The projection matrix at low density: growth, structure and what they are sensitive to."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecotone.catalogue.reporting import claim, num
from ecotone.catalogue.stock_shared.setups import amount, basis, means, unforced
from ecotone.catalogue.study import Setup, Study
from ecotone.catalogue.whitefish.studies.lakes import LONG_RUN, midpoints
from ecotone.solving.matrices import Asymptotics, asymptotics
from ecotone.stocks import projection_matrix
from ecotone.views.report import Section
from ecotone.views.style import panels


def answer(setup: Setup) -> Section:
    model = unforced(setup).replace(density_form="anchored")
    matrix = projection_matrix(model)
    found, labels = asymptotics(matrix.to_numpy()), list(matrix.columns)
    classes = pd.DataFrame(
        {
            "class (cm)": labels,
            "stable share": found.stable,
            "reproductive value": found.reproductive,
            "elasticity": found.elasticity.sum(axis=0),
        }
    )
    unmanaged = model.replace(F=0, stocking=0, q_factor=1, dT=0, dT_trend=0, noise="off")
    forms = means(setup.sweep(unmanaged, {"density_form": ["anchored", "literal"]}, **LONG_RUN), "biomass")["biomass"]
    K, births = model.values["K"], np.triu(found.elasticity, 1).sum()
    findings = [
        f"At low density and F = {model.values['F']:g} the stock grows by the factor lambda = {found.growth:.4f} a "
        f"year. The damping ratio is {num(found.damping)}.",
        f"Survival and growth hold {1 - births:.0%} of lambda's elasticity, and fecundity {births:.0%}. Of the "
        f"classes, {labels[int(np.nan_to_num(classes['elasticity']).argmax())]} cm holds most."
        if found.simple
        else "The matrix has no single stable distribution, so it has no elasticities.",
        claim(
            setup,
            "K is the carrying capacity.",
            abs(forms[1] / K - 1) < 0.01,
            f"With K = {amount(K)} kg its equation settles at {amount(forms[1])} kg, and the default form at "
            f"{amount(forms[0])} kg.",
        ),
        basis(setup),
    ]
    matrices = {"The matrix": matrix.to_numpy(), "Sensitivities": found.sensitivity, "Elasticities": found.elasticity}
    tables = {
        f"{name}; columns are origins": pd.DataFrame(each, matrix.index, labels).reset_index()
        for name, each in matrices.items()
    }
    return Section(
        "The projection matrix",
        findings,
        {
            "The stable length distribution, and the elasticity of lambda to each entry.": _figure(
                midpoints(model), found
            )
        },
        {"The classes": classes, **tables},
        {"lambda": found.growth, "classes": classes, "anchored": forms[0], "literal": forms[1]},
    )


def _figure(lengths: np.ndarray, found: Asymptotics) -> Figure:
    figure, (left, right) = panels(2, height=3.4)
    left.bar(lengths, found.stable, 0.85 * np.diff(lengths).min())
    left.set(xlabel="length (cm)", ylabel="share of the fish")
    figure.colorbar(right.pcolormesh(lengths, lengths, found.elasticity, cmap="Blues"), label="elasticity")
    right.set(xlabel="from length (cm)", ylabel="to length (cm)")
    return figure


STUDY = Study("matrix", "How fast can the stock grow, and which vital rates matter most?", answer)
