import pytest
from explorer.serving import MODEL, served


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A running explorer: its address, and the file that it was started with."""
    folder = tmp_path_factory.mktemp("explored")
    (folder / "own.toml").write_text(MODEL, encoding="utf-8")
    (folder / "other.toml").write_text(MODEL, encoding="utf-8")
    with served("own.toml", cwd=folder) as (address, _):
        yield address, folder / "own.toml"
