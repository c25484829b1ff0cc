import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")
# The test workers already fill the cores, and the idle threads of BLAS would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets, which are not part of the repository."""
    folder = os.environ.get("ECOTONE_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set ECOTONE_TEST_DATA to the folder of public data sets")
    return Path(folder)
