import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ecotone import EcotoneWarning


@pytest.fixture(autouse=True)
def only_our_notices():
    """Notices are read from results. A stray warning from NumPy would reach users, so it is an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EcotoneWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture(scope="session")
def reference():
    """Values from R 4.2 with TropFishR, FSA and popbio."""
    return json.loads((Path(__file__).parents[1] / "reference/estimators.json").read_text(encoding="utf-8"))


@pytest.fixture
def fish():
    """Simulated with L_inf 40 cm, k 0.3, t0 -0.5, W = 0.009 L^3 g, and L50 26 cm with a width of 2 cm."""
    rng = np.random.default_rng(1)
    age = np.minimum(rng.geometric(0.3, 600), 14)
    length = (40 * -np.expm1(-0.3 * (age + 0.5)) + rng.normal(0, 2, 600)).round(1)
    return pd.DataFrame(
        {
            "age": age,
            "length_cm": length,
            "weight_g": (0.009 * length**3 * rng.lognormal(0, 0.1, 600)).round(1),
            "mature": (length + rng.logistic(0, 2, 600) > 26).astype(int),
            "sex": rng.choice(["F", "M"], 600),
        }
    )


@pytest.fixture
def nets():
    """A wide gillnet table, simulated with normal curves of mean 0.8 x mesh and SD 3."""
    lengths, meshes = np.arange(17.0, 42, 2), np.array([25, 30, 35.5, 45])
    mean = 400 * np.exp(-0.1 * (lengths[:, None] - 17) - ((lengths[:, None] - 0.8 * meshes) / 3) ** 2 / 2)
    counts = np.random.default_rng(2).poisson(mean)
    return pd.DataFrame({"length_cm": lengths} | {f"mesh_{m:g}": counts[:, i] for i, m in enumerate(meshes)})


@pytest.fixture
def landings():
    """The logarithm of landings is 5 + 0.5 x the flow of two years before."""
    rng = np.random.default_rng(3)
    flow = rng.normal(size=32)
    return pd.DataFrame(
        {
            "year": np.arange(1990, 2020),
            "landings": np.exp(5 + flow[:-2] / 2 + rng.normal(0, 0.1, 30)),
            "flow": flow[2:],
        }
    )
