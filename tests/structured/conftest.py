import re
import warnings
from pathlib import Path

import pytest

import ecotone as eco

PAGE = (Path(__file__).parents[2] / "docs/structured.md").read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """The folder of the manual's models, as a user would save them."""
    folder = tmp_path_factory.mktemp("structured")
    for text, name in re.findall(r"^```toml\n(# (\S+)\n.*?)^```", PAGE, re.MULTILINE | re.DOTALL):
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture
def load(examples):
    return lambda name, **values: eco.load(examples / f"{name}.toml", **values)


@pytest.fixture(autouse=True)
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", eco.EcotoneWarning)
        yield
